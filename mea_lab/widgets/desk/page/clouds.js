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
    Object.assign(pen, {strokeStyle: colours.ink, lineWidth: 1.2})
    pen.beginPath()
    for (const pixel of [...path.pixels, path.pixels[0]]) pen.lineTo(...pixel)
    pen.stroke()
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
      onClick(x.back(px), unitAt(cloud.dots, x, y, px, py), cloud.key)
    else if (pixels.length > 2) onLasso(pixels.map(([a, b]) => [x.back(a), y.back(b)]), cloud.key)
  }

  return (cloud, newSpot, isNew) => {
    spot = newSpot
    if (isNew) shown = cloud && {...paint(canvas, colours, cloud), cloud}
    above.scales = shown  // so that a test can aim the mouse
    drawAbove()
  }
}

/** Return the unit of the point under the pointer, or null. */
function unitAt(layers, x, y, px, py) {
  let found = null, nearest = 2 * LEAST_LASSO_PIXELS
  for (const {unit, points} of layers) if (unit !== undefined) eachPoint(points, (a, b) => {
    const distance = Math.hypot(x(a) - px, y(b) - py)
    if (distance <= nearest) [found, nearest] = [unit, distance]
  })
  return found
}
