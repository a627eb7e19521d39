// A picture in which each spike is a point. It takes a lasso, and clicks.

const LEAST_LASSO_PIXELS = 6

/** Return what draws a cloud in a box. `onLasso(polygon, key)` and `onClick(x, unit)` get input. */
function cloudView(box, colours, onLasso, onClick) {
  const canvas = box.querySelector("canvas"), above = element("canvas", {class: "above"})
  box.append(above)
  let shown = null, path = null, spot = null

  function drawAbove() {
    const {pen} = freshContext(above)
    if (shown && spot) {
      const [x, y] = [shown.x(spot[0]), shown.y(spot[1])]
      ring(pen, x, y, 5, colours.paper, 3.5)
      ring(pen, x, y, 5, colours.ink, 1.5)
    }
    if (!path) return
    pen.setLineDash([4, 3])
    const closed = [...path.pixels, path.pixels[0]]
    curve(pen, closed.length, k => closed[k][0], k => closed[k][1], colours.ink, 1.2)
  }

  function pixelOf(event) {
    const {left, top} = above.getBoundingClientRect()
    return [event.clientX - left, event.clientY - top]
  }

  above.onpointerdown = event => {
    if (!shown || event.button) return
    above.setPointerCapture(event.pointerId)
    path = {on: shown, pixels: [pixelOf(event)]}  // a picture that comes meanwhile was not seen
  }
  above.onpointermove = event => {
    if (!path) return
    path.pixels.push(pixelOf(event))
    drawAbove()
  }
  above.onpointerup = above.onpointercancel = event => {
    if (!path) return
    const {on: {x, y, cloud}, pixels} = path, [px, py] = pixels[0]
    path = null
    drawAbove()
    if (event.type == "pointercancel") return
    if (pixels.every(([a, b]) => Math.hypot(a - px, b - py) < LEAST_LASSO_PIXELS))
      onClick(x.back(px), unitAt(cloud.layers, x, y, px, py), cloud.key)
    else if (pixels.length > 2) onLasso(pixels.map(([a, b]) => [x.back(a), y.back(b)]), cloud.key)
  }

  return (cloud, newSpot, isNew) => {
    spot = newSpot
    if (isNew) shown = cloud && drawCloud(canvas, colours, cloud)
    above.scales = shown  // so that a test can aim the mouse
    drawAbove()
  }
}

function drawCloud(canvas, colours, cloud) {
  const {pen, width, height} = freshContext(canvas)
  // Beside the numbers, a long label would leave no room for any.
  const isLabelBelow = pen.measureText(cloud.xLabel).width > width / 3
  const bottom = height - AXIS_HEIGHT - (isLabelBelow ? 13 : 0)
  const y = scale(cloud.y, bottom - 3, 4), levels = cloud.isLog ? decades(y) : ticks(y, 34)
  const left = yAxis(pen, colours, y, levels, cloud.yLabel, width), x = scale(cloud.x, left + 3, width - 4)
  const seams = cloud.seams ?? []
  xAxis(pen, colours, x, trueTicks(x, seams), isLabelBelow ? "" : cloud.xLabel, bottom)
  if (isLabelBelow) write(pen, cloud.xLabel, x.to, bottom + AXIS_HEIGHT, colours.faint, "right", "top")
  for (const [seam] of seams.slice(1)) rule(pen, x(seam), 0, x(seam), bottom, colours.faint, [3, 3])
  pen.fillStyle = colours.line
  eachPoint(cloud.shaded ?? [], (start, stop) => pen.fillRect(x(start), 0, x(stop) - x(start), bottom))
  for (const {points, colour, faded} of cloud.layers) {
    const isSparse = points.length < 1600 && !faded, side = (isSparse ? 3 : 2) + (height > 300)
    Object.assign(pen, {fillStyle: colour, globalAlpha: faded ? 0.3 : isSparse ? 0.75 : 0.55})
    eachPoint(points, (a, b) => pen.fillRect(x(a) - side / 2, y(b) - side / 2, side, side))
  }
  pen.globalAlpha = 1
  if (cloud.isScatter) {
    eachPoint(cloud.rings, (a, b) => ring(pen, x(a), y(b), 3.5, colours.alarm, 1))
    nameLayers(pen, colours, cloud.layers, x, y)
  }
  return {x, y, cloud}
}

/** Write each unit's name on top of its cloud. Where two would touch, the upper layer's wins. */
function nameLayers(pen, colours, layers, x, y) {
  const taken = []
  for (const {name, top, faded} of layers.toReversed().filter(layer => layer.top)) {
    let [a, b] = [Math.min(Math.max(x(top[0]), x.from + 10), x.to - 10), Math.max(y(top[1]) - 12, 7)]
    const clash = taken.find(([c, d]) => Math.abs(a - c) < 18 && Math.abs(b - d) < 12)
    if (clash && faded) continue
    if (clash) a = clash[0] + (a < clash[0] ? -18 : 18)
    taken.push([a, b])
    Object.assign(pen, {font: faded ? FONT : `bold ${FONT}`, strokeStyle: colours.paper, lineWidth: 3})
    Object.assign(pen, {textAlign: "center", textBaseline: "middle"})
    pen.strokeText(name, a, b)
    write(pen, name, a, b, faded ? colours.faint : colours.ink)
  }
}

function decades(y) {
  return ["1", "10", "100", "1k", "10k", "100k"].map((text, k) => [k, text]).filter(([k]) => k <= y.high)
}

/** Return the ticks of an axis that skips pauses: a seam is [its place, the true time there]. */
function trueTicks(x, seams) {
  if (!seams.length) return ticks(x, 55)
  return seams.flatMap(([place, time], k) => {
    const end = seams[k + 1]?.[0] ?? x.high, span = scale([time, time + end - place], x(place), x(end))
    const inner = ticks(span, 70).filter(([value]) => value < span.high)
    return inner.map(([value, text]) => [place + value - time, text])
  })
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

/** Return the unit of the point under the pointer, or null. */
function unitAt(layers, x, y, px, py) {
  let found = null, nearest = 2 * LEAST_LASSO_PIXELS
  for (const {unit, points} of layers) eachPoint(points, (a, b) => {
    const distance = Math.hypot(x(a) - px, y(b) - py)
    if (distance <= nearest) [found, nearest] = [unit, distance]
  })
  return found
}
