// What all of the desk's pictures share: a sharp canvas, scales, and axes.

const FONT = "11px system-ui, helvetica, arial, sans-serif"
const AXIS_HEIGHT = 17

/** Clear a canvas, size it to its box, and return its context, which counts in CSS pixels. */
function freshContext(canvas) {
  const {clientWidth: width, clientHeight: height} = canvas, ratio = devicePixelRatio
  canvas.width = Math.round(width * ratio)
  canvas.height = Math.round(height * ratio)
  const pen = canvas.getContext("2d")
  pen.scale(ratio, ratio)
  pen.font = FONT
  pen.lineJoin = "round"
  return {pen, width, height}
}

/** Return the function from values to pixels; its `back` is the way from pixels to values. */
function scale([low, high], from, to) {
  const slope = (to - from) / (high - low || 1)
  const forth = value => from + (value - low) * slope
  return Object.assign(forth, {back: pixel => low + (pixel - from) / slope, low, high, from, to})
}

/** Return [value, text] for round values on a scale, about `room` pixels apart. */
function ticks({low, high, from, to}, room) {
  if (!(high > low)) return []
  const rough = (high - low) / Math.max(2.5, Math.abs(to - from) / room)
  const power = 10 ** Math.floor(Math.log10(rough))
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= 0.8 * rough)
  const found = []
  for (let k = Math.ceil(low / step); k * step <= high; k++) found.push([k * step, short(k * step)])
  if (found.length < 2 && room > 5) return ticks({low, high, from, to}, Math.min(room, Math.abs(to - from) / 2.5) / 1.5)
  return found
}

function short(value) {
  const rounded = Number(value.toPrecision(7))
  const isTiny = rounded != 0 && Math.abs(rounded) < 0.01
  return (isTiny ? rounded.toExponential() : String(rounded)).replace("-", "−")
}

function write(pen, text, x, y, colour, align = "center", baseline = "middle") {
  Object.assign(pen, {fillStyle: colour, textAlign: align, textBaseline: baseline})
  pen.fillText(text, x, y)
}

function rule(pen, x0, y0, x1, y1, colour) {
  const sharp = pixel => Math.round(pixel - 0.5) + 0.5
  Object.assign(pen, {strokeStyle: colour, lineWidth: 1})
  pen.beginPath()
  pen.moveTo(sharp(x0), sharp(y0))
  pen.lineTo(sharp(x1), sharp(y1))
  pen.stroke()
}

function eachPoint(points, visit) {
  for (let k = 0; k < points.length; k += 2) visit(points[k], points[k + 1])
}

function ring(pen, x, y, radius, colour, width) {
  Object.assign(pen, {strokeStyle: colour, lineWidth: width})
  pen.beginPath()
  pen.arc(x, y, radius, 0, 2 * Math.PI)
  pen.stroke()
}

/** Write the values and the label of a y axis, and return where the room for the plot begins. */
function yAxis(pen, colours, y, marks, label) {
  if (!marks.length) return 0
  const left = (label ? 17 : 8) + Math.max(...["−100", ...marks.map(([, text]) => text)].map(text => pen.measureText(text).width))
  for (const [value, text] of marks) write(pen, text, left - 3, y(value), colours.faint, "right")
  pen.save()
  pen.translate(6, (y.from + y.to) / 2)
  pen.rotate(-Math.PI / 2)
  write(pen, label, 0, 0, colours.faint)
  pen.restore()
  return left
}

/** Draw an x axis along `bottom`, up to `right`. Its label takes the place of the last values. */
function xAxis(pen, colours, x, marks, label, bottom, right) {
  rule(pen, x.from, bottom, right, bottom, colours.line)
  write(pen, label, right, bottom + 4, colours.faint, "right", "top")
  const end = right - (label ? pen.measureText(label).width + 12 : 0)
  let taken = -Infinity
  for (const [value, text] of marks) {
    const half = pen.measureText(text).width / 2
    rule(pen, x(value), bottom, x(value), bottom + 3, colours.line)
    if (x(value) - half < taken || x(value) + half > end + 2) continue
    write(pen, text, x(value), bottom + 4, colours.faint, "center", "top")
    taken = x(value) + half + 5
  }
}
