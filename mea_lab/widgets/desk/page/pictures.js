// Paints any drawing. plots/drawings/marks.py says what one holds.

/** Paint a drawing over a whole canvas, and return its scales. Its axes may stop at `xEnd`. */
function paint(canvas, colours, drawing) {
  const {pen, width, height} = freshContext(canvas), {xLabel = "", yLabel = ""} = drawing
  // Beside the numbers, a long label would leave no room for any.
  const isLabelBelow = pen.measureText(xLabel).width > width / 3
  const bottom = height - AXIS_HEIGHT - (isLabelBelow ? 13 : 0)
  const y = scale(drawing.y, bottom - (drawing.dots ? 3 : 0), yLabel ? 4 : 1)
  const levels = drawing.yTicks?.filter(([value]) => value <= y.high) ?? ticks(y, 36)
  const left = yAxis(pen, colours, y, levels, yLabel), x = scale(drawing.x, left + 3, width - 4)
  const right = x(drawing.xEnd ?? x.high)
  if (yLabel) for (const [value] of levels) rule(pen, left, y(value), right, y(value), colours.wash)
  xAxis(pen, colours, x, drawing.xTicks ?? ticks(x, 60), isLabelBelow ? "" : xLabel, bottom, right)
  if (isLabelBelow) write(pen, xLabel, right, bottom + AXIS_HEIGHT, colours.faint, "right", "top")
  pen.beginPath()
  pen.rect(left, 0, width, bottom + 1)
  pen.clip()
  for (const [kind, painter] of Object.entries({boxes: paintBoxes, lines: paintLines, dots: paintDots}))
    for (const layer of drawing[kind] ?? []) {
      Object.assign(pen, {fillStyle: layer.colour, strokeStyle: layer.colour, globalAlpha: layer.alpha})
      pen.setLineDash(layer.dashed ? [2, 3] : [])
      painter(pen, x, y, layer, height > 300)
    }
  pen.globalAlpha = 1
  pen.setLineDash([])
  paintTexts(pen, colours, x, y, drawing.texts ?? [])
  return {x, y}
}

function paintBoxes(pen, x, y, {sides}) {
  pen.beginPath()
  for (let k = 0; k < sides.length; k += 4) {
    const left = x(sides[k]), top = y(sides[k + 3])
    pen.rect(left, top, Math.max(1, x(sides[k + 1]) - left), y(sides[k + 2]) - top)
  }
  pen.fill()
}

function paintLines(pen, x, y, {x: along, y: heights, width}) {
  pen.lineWidth = width
  pen.beginPath()
  for (let first = 0; first < heights.length; first += along.length) for (let k = 0; k <= along.length; k++) {
    if (k < along.length && !Number.isNaN(heights[first + k])) pen.lineTo(x(along[k]), y(heights[first + k]))
    else {
      pen.stroke()
      pen.beginPath()
    }
  }
}

function paintDots(pen, x, y, {points, size, colour, ring: isRing}, isLarge) {
  const side = size + isLarge
  if (isRing) eachPoint(points, (a, b) => ring(pen, x(a), y(b), size / 2, colour, 1))
  else eachPoint(points, (a, b) => pen.fillRect(x(a) - side / 2, y(b) - side / 2, side, side))
}

/** Write texts. One that would touch an earlier one is left out, or if bold steps aside. */
function paintTexts(pen, colours, x, y, texts) {
  const taken = []
  for (const {text, align, baseline, colour, bold, lift, ...at} of texts) {
    Object.assign(pen, {font: bold ? `bold ${FONT}` : FONT, strokeStyle: colours.paper, lineWidth: 3})
    const wide = pen.measureText(text).width, b = Math.max(y(at.y) - lift, lift ? 7 : 0)
    let a = x(at.x) - wide * {left: 0, center: 0.5, right: 1}[align]
    a = Math.min(Math.max(a, x.from), x.to - wide)
    const clash = taken.find(([from, to, level]) => a < to + 3 && from < a + wide + 3 && Math.abs(b - level) < 12)
    if (!text || (clash && !bold)) continue
    if (clash) a = a < clash[0] ? clash[0] - wide - 6 : clash[1] + 6
    taken.push([a, a + wide, b])
    Object.assign(pen, {textAlign: "left", textBaseline: baseline})
    if (lift) pen.strokeText(text, a, b)
    write(pen, text, a, b, colour, "left", baseline)
  }
}
