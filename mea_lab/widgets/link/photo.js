// A PNG of a view as it is on the screen. Browsers offer none, so this paints its boxes, canvases
// and words again.

const MOST_PIXELS = 1400  // of the width
const LEFT_OUT = ".bk-Toolbar, .bk-Tooltip, .bk-spin-btn"

async function photograph(root) {
  for (let n = 0; n < 2; n++) await new Promise(requestAnimationFrame)  // until Bokeh has painted
  const whole = root.getBoundingClientRect(), zoom = Math.min(devicePixelRatio, MOST_PIXELS / whole.width)
  const canvas = new OffscreenCanvas(Math.ceil(whole.width * zoom), Math.ceil(whole.height * zoom))
  const pen = canvas.getContext("2d"), range = document.createRange(), raised = []
  pen.setTransform(zoom, 0, 0, zoom, -whole.left * zoom, -whole.top * zoom)
  pen.textBaseline = "middle"

  function write(text, {left, top, height}, style) {
    Object.assign(pen, {font: `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`, fillStyle: style.color})
    pen.fillText(text, left, top + height / 2 + 1)
  }

  function paintText(node, style) {
    for (const {0: word, index} of node.data.matchAll(/[^\s-]+-?|-/g)) {  // lines may break between them
      range.setStart(node, index)
      range.setEnd(node, index + word.length)
      const [box] = range.getClientRects()
      if (box) write(word, box, style)
    }
  }

  function paintBox(node, {left, top, width, height}, style) {
    pen.beginPath()
    pen.roundRect(left, top, width, height, Math.min(parseFloat(style.borderTopLeftRadius), height / 2))
    pen.fillStyle = style.backgroundColor
    pen.fill()
    pen.strokeStyle = style.borderBottomColor
    if (parseFloat(style.borderLeftWidth)) pen.stroke()
    else if (parseFloat(style.borderBottomWidth)) pen.strokeRect(left, top + height, width, 0)
    if (node.matches("canvas") && node.width && node.height) {
      pen.drawImage(node, Math.round(left - whole.left) + whole.left, Math.round(top - whole.top) + whole.top, width, height)
    }
    const dot = getComputedStyle(node, "::before"), radius = parseFloat(dot.width) / 2  // a unit's colour
    if (dot.content == '""' && radius) {
      pen.beginPath()
      pen.arc(left + parseFloat(style.paddingLeft) + radius, top + height / 2, radius, 0, 2 * Math.PI)
      pen.fillStyle = dot.backgroundColor
      pen.fill()
    }
    if (node.matches("input, select")) {
      const text = node.type == "checkbox" ? (node.checked ? "☑" : "☐") : node.selectedOptions?.[0]?.text ?? node.value
      write(text, {left: left + Math.max(4, parseFloat(style.paddingLeft)), top, height}, style)
    }
  }

  function paint(node, clip, isRaised) {
    const style = getComputedStyle(node), box = node.getBoundingClientRect()
    const isOutside = box.height && (box.top > clip.bottom || box.bottom < clip.top)
    if (style.display == "none" || style.visibility == "hidden" || isOutside || node.matches(LEFT_OUT)) return
    if (style.zIndex > 0 && style.position != "static" && !isRaised) return raised.push([node, clip, true])
    pen.save()
    pen.globalAlpha *= style.opacity
    if (style.overflowY != "visible" && box.height) clip = within(clip, box)
    pen.beginPath()
    pen.rect(clip.left, clip.top, clip.right - clip.left, clip.bottom - clip.top)
    pen.clip()
    paintBox(node, box, style)
    for (const each of (node.shadowRoot ?? node).childNodes) {
      if (each.nodeType == Node.TEXT_NODE) paintText(each, style)
      else if (each.nodeType == Node.ELEMENT_NODE && !node.matches("select")) paint(each, clip)
    }
    pen.restore()
  }

  paint(root, whole, true)
  while (raised.length) paint(...raised.shift())
  return {png: await (await canvas.convertToBlob()).arrayBuffer(), zoom}
}

const within = (a, b) => ({
  left: Math.max(a.left, b.left), top: Math.max(a.top, b.top),
  right: Math.min(a.right, b.right), bottom: Math.min(a.bottom, b.bottom),
})
