"""The plot methods of a fit. Each imports its drawing code only when called."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.analysis.fit import Fit


class FitPlots:
    """Every method takes the texts ``title``, ``xlabel``, ``ylabel`` and ``note``."""

    @property
    def _fit(self) -> Fit:
        return cast("Fit", self)

    def plot(self, ax: Axes | None = None, *, percent: ArrayLike = 10, **options: Any) -> Axes:
        """Draw the probability plot: the points, the line, the band and the BX lives.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, a new figure.
        percent : float or list of float
            The BX lives to mark.
        **options
            ``confidence``, ``bounds`` and ``side`` as in ``b_life``. ``requirement``, the least
            life that the first BX may have, or the result of ``check_requirement``. The texts
            ``title``, ``xlabel``, ``ylabel`` and ``note``; and ``words``, a dict that replaces
            those of the table, such as ``{"Failures": "Ausfälle"}``. ``label`` names the fit in
            the table, for when several are drawn on one Axes. ``band`` shows or hides the bands,
            which by default are drawn for up to three groups.

        Returns
        -------
        Axes
            Its data are in time and probability, so ``ax.plot(500, 0.1, "x")`` adds a point.
        """
        from lifefit.analysis.probability_plot import probability_plot

        return probability_plot({"": self._fit}, ax, percent=percent, **options)

    def plot_curve(
        self,
        ax: Axes | None = None,
        *,
        kind: str = "reliability",
        until: float | None = None,
        **labels: Any,
    ) -> Axes:
        """Draw a fitted function with its band, over the estimate that needs no model.

        Parameters
        ----------
        ax : Axes, optional
        kind : {"reliability", "cdf", "density", "hazard"}
        until : float, optional
            The last age to show.
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        from lifefit.analysis.curves import curve_plot

        return curve_plot(self._fit, kind, ax, until, **labels)

    def plot_histogram(self, ax: Axes | None = None, **labels: Any) -> Axes:
        """Draw a histogram that allows for suspensions, the density, the mean, median and mode."""
        from lifefit.analysis.curves import histogram_plot

        return histogram_plot(self._fit, ax, **labels)

    def plot_pp(self, ax: Axes | None = None, **labels: Any) -> Axes:
        """Draw the observed fraction failed against the fitted one."""
        from lifefit.analysis.curves import agreement_plot

        return agreement_plot(self._fit, False, ax, **labels)

    def plot_qq(self, ax: Axes | None = None, **labels: Any) -> Axes:
        """Draw the observed failure times against the fitted ones."""
        from lifefit.analysis.curves import agreement_plot

        return agreement_plot(self._fit, True, ax, **labels)

    def plot_contours(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the joint likelihood region of the two parameters, at an optional ``confidence``."""
        from lifefit.analysis.charts import contour_plot

        return contour_plot({"": self._fit}, ax, **options)
