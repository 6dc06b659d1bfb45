"""The examples in the README of release 0.1.0, as they were. Never edit this file."""

import lifefit as lf

data = lf.read("""design,hours,status
A,412,F
A,608,F
A,755,F
A,930,F
A,1500,S
B,820,F
B,1410,F
B,1675,F
B,2000,S
B,2000,S
""")
comparison = lf.compare(data, by="design")
print(comparison.verdict)
fit = comparison.fits["B"]  # or lf.fit(data, "weibull"), or lf.analyze(data).best
print(fit.b_life([1, 10]))
print(fit.check_requirement(500, percent=10))  # is B10 at least 500 h, at 90% confidence?

fleet = lf.datasets.load("fleet")  # simulated: ship and return dates of 200 parts
parts = lf.fit_groups(fleet, by="part", fallback="pooled", rank_by="b10_upper")
print(parts[["n_failures", "beta", "b10", "b10_lower", "b10_upper"]].head())
print(lf.forecast(fleet, by="part", horizon=[90, 365], cost=120))

comparison.plot(lf.new_axes("page")).figure.savefig("designs.png", dpi=200)
comparison.report("designs.html")  # or .pdf, .xlsx
