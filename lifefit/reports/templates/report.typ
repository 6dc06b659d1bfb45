// Sets report.json, which pdf.py writes. Its strings are shown, and never evaluated.
#let report = json("report.json")
#let (accent, faint, rule) = (rgb("004488"), rgb("5f5f5f"), rgb("d0d0d0"))

#set document(title: report.title, author: if report.author == "" { () } else { report.author })
#set text(font: "DejaVu Sans", size: 9.3pt, fill: rgb("222222"), lang: report.language, ligatures: false)
#set par(leading: 0.68em, spacing: 1.05em)
#set page(paper: report.paper, margin: (x: 20mm, top: 20mm, bottom: 22mm), footer: context {
  set text(size: 7.5pt, fill: faint)
  let letters = report.title.replace("\n", " ").clusters()
  // In one paragraph, a title that runs from right to left would reverse the page numbers.
  grid(
    columns: (1fr, auto),
    if letters.len() > 60 { letters.slice(0, 59).join() + "…" } else { letters.join() },
    counter(page).display("1 / 1", both: true),
  )
})
#show heading.where(level: 1): set text(size: 12pt, fill: accent)
#show heading.where(level: 1): set block(above: 1.7em, below: 0.8em)
#show heading.where(level: 2): set text(size: 9.8pt)
#show heading.where(level: 2): set block(above: 1.4em, below: 0.75em)

// A word that is wider than its room breaks anywhere, and so stays out of the margin.
#let breaking(words, width) = context {
  let pieces = words.split(" ").map(word => {
    if word.len() > 12 and measure(word).width > width { word.clusters().map(box).join() } else { word }
  })
  pieces.join(" ")
}
#let labelled(item) = {
  if item.label != "" { strong(item.label) + " " }
  breaking(item.text, 160mm)
}
#let caption(item) = text(size: 8.3pt, labelled(item))

#block(stroke: (bottom: 1.8pt + accent), inset: (bottom: 8pt), below: 1.4em, grid(
  columns: (1fr, auto), align: horizon, column-gutter: 16pt,
  {
    block(below: 0.9em, text(size: 16pt, weight: "bold", breaking(report.title, 120mm)))
    text(size: 8.5pt, fill: faint, breaking(report.byline, 120mm))
  },
  if report.logo != none { image(report.logo.file, width: report.logo.width * 1in) },
))

#for item in report.items {
  if item.type == "Title" {
    heading(level: item.level, if item.text.len() > 50 { breaking(item.text, 160mm) } else { item.text })
  } else if item.type == "Figure" {
    block(breakable: false, above: 1.2em, below: 1.5em, {
      block(below: 0.5em, image(item.file, width: item.width * 1in, alt: item.label + " " + item.text))
      caption(item)
    })
  } else if item.type == "Grid" {
    block(sticky: true, above: 1.5em, below: 0.5em, caption(item))
    for part in item.parts {
      set text(size: 7.8pt)
      let set-row(row) = row.zip(part.widths).map(((cell, width)) => breaking(cell, (width - 8) * 1pt))
      block(below: 1.6em, breakable: part.cells.len() > 12, table(
        columns: part.widths.map(width => width * 1pt),
        inset: (x: 4pt, y: 3.6pt),
        align: (x, y) => (if part.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
        stroke: (x, y) => (bottom: if y == 0 { 0.8pt } else { 0.4pt + rule }),
        table.header(..set-row(part.cells.first()).map(text.with(fill: accent))),
        ..part.cells.slice(1).map(set-row).flatten().map(table.cell.with(breakable: auto)),
      ))
    }
  } else if item.kind == "caution" {
    block(width: 100%, fill: rgb("fdf6e7"), stroke: (left: 2.5pt + rgb("e69f00")), inset: 7pt, labelled(item))
  } else if item.kind == "note" {
    block(spacing: 0.8em, text(size: 7.8pt, fill: faint, labelled(item)))
  } else {
    par(labelled(item))
  }
}
