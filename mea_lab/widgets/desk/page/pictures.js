// The waveforms, the correlograms and the trace. Python's `pictures` say what each is given.

function drawWaveforms(canvas, colours, {units, axis, y: range, yLabel, names, nMain, places}) {
  const {pen, width, height} = freshContext(canvas), n = axis.length, bottom = height - AXIS_HEIGHT
  const right = places ? Math.round(width * (nMain > 1 ? 0.64 : 0.6)) : width - 2
  const y = scale(range, bottom, 4), left = yAxis(pen, colours, y, ticks(y, 40), yLabel, right)
  const pitch = (right - left) / nMain
  for (let c = 0; c < nMain; c++) {
    const x = scale([axis[0], axis[n - 1]], left + c * pitch + 3, left + (c + 1) * pitch - 3)
    const draw = (values, first, ...look) =>
      curve(pen, n, k => x(axis[k]), k => y(values[first + k]), ...look)
    xAxis(pen, colours, x, pitch > 90 ? ticks(x, 34) : [[0, "0"]], c == nMain - 1 ? "ms" : "", bottom)
    clipped(pen, x.from, 0, x.to, bottom, () => {
      for (const {single, colour} of units.toReversed())
        for (let s = 0; s < single.shape[0]; s++) draw(single, (s * nMain + c) * n, colour, 1, 0.16)
      for (const {mean} of units) draw(mean, c * n, colours.paper, 3.5, 0.7)
      for (const {mean, colour} of units.toReversed()) draw(mean, c * n, colour, 2)
    })
    write(pen, pitch > 50 ? `at ${names[c]}` : names[c], x.to, 2, colours.ink, "right", "top")
  }
  if (places) drawMap(pen, colours, {units, range, names, nMain, places, n}, right + 6, width, height)
}

/** Draw the means at the places of their electrodes, all at one scale. */
function drawMap(pen, colours, {units, range, names, nMain, places, n}, left, right, height) {
  const cells = axis => 1 + Math.max(...names.map((_, c) => places[2 * c + axis]))
  const wide = (right - left) / cells(0), high = Math.min((height - 4) / cells(1), 2.2 * wide)
  names.forEach((name, c) => {
    const x0 = left + wide * places[2 * c]
    const y0 = (height - high * cells(1)) / 2 + high * places[2 * c + 1]
    const x = scale([0, n - 1], x0 + 2, x0 + wide - 2), y = scale(range, y0 + high, y0)
    pen.fillStyle = c < nMain ? colours.tint : colours.wash
    pen.fillRect(x0 + 1, y0 + 1, wide - 2, high - 2)
    if (high > 34 && pen.measureText(name).width < wide - 5)
      write(pen, name, x0 + wide - 3, y0 + high - 2, colours.faint, "right", "bottom")
    for (const {mean, colour} of units.toReversed())
      curve(pen, n, x, k => y(mean[c * n + k]), colour, 1.2)
  })
}

function drawCorrelograms(canvas, colours, {tiles, window: reach, refractory}) {
  const {pen, width, height} = freshContext(canvas)
  const [nRows, nColumns] = ["row", "column"].map(side => 1 + Math.max(...tiles.map(tile => tile[side])))
  const wide = width / nColumns, high = (height - AXIS_HEIGHT) / nRows
  tiles.forEach(({row, column, name, colour, counts, chance}) => {
    const x0 = wide * column, top = high * row, bottom = top + high
    const x = scale([-reach, reach], x0 + 5, x0 + wide - 5), most = Math.max(1, ...counts)
    const y = scale([0, most], bottom, top + 14), bar = (x.to - x.from) / counts.length
    Object.assign(pen, {fillStyle: colour, globalAlpha: 1})
    pen.beginPath()
    counts.forEach((count, k) => pen.rect(x.from + k * bar, y(count), bar, bottom - y(count)))
    pen.fill()
    Object.assign(pen, {fillStyle: colours.alarm, globalAlpha: colours.dark ? 0.3 : 0.18})
    pen.fillRect(x(-refractory), y.to, x(refractory) - x(-refractory), bottom - y.to)
    pen.globalAlpha = 1
    if (chance <= most) rule(pen, x.from, y(chance), x.to, y(chance), colours.ink, [2, 3])
    write(pen, name, x.from, top + 2, colours.ink, "left", "top")
    if (wide > 90) write(pen, `${wide > 120 ? "max " : ""}${most}`, x.to, top + 2, colours.faint, "right", "top")
    const lags = [-0.6, 0, 0.6].map(share => [share * reach, short(share * reach)])
    const isLowest = row == nRows - 1 || column == 0, hasUnit = column == nColumns - 1 && wide > 180
    xAxis(pen, colours, x, isLowest ? lags : [], isLowest && hasUnit ? "ms" : "", bottom)
  })
}

function drawTrace(canvas, colours, {span, names, marks, axis, cutouts, times, values, size}) {
  const {pen, width, height} = freshContext(canvas), bottom = height - AXIS_HEIGHT, top = 13
  const left = Math.max(40, ...names.map(name => pen.measureText(name).width + 8))
  const x = scale([-span / 2, span / 2], left, width - 2), pitch = (bottom - top) / names.length
  const gain = (names.length > 1 ? 0.95 : 0.5) * pitch / (size || 1)
  const level = c => top + pitch * (c + 0.45), [before, after] = axis ? [axis[0], axis.at(-1)] : [-1, 2]
  pen.fillStyle = colours.tint
  pen.fillRect(x(before), 0, Math.max(2, x(after) - x(before)), bottom)
  xAxis(pen, colours, x, ticks(x, 70), "ms", bottom)
  names.forEach((name, c) => write(pen, name, left - 5, level(c), colours.faint, "right"))
  clipped(pen, left, 0, width, bottom, () => {
    names.forEach((_, c) => {
      const stretch = (t, v, ...look) =>
        curve(pen, t.length, k => x(t[k]), k => level(c) - gain * v[k], ...look)
      if (values) {
        const n = values.shape[1], [t, v] = [times, values].map(a => a.subarray(c * n, (c + 1) * n))
        stretch(t, v, colours.faint, 0.8)
        for (const {at, colour} of marks) {
          const first = t.findIndex(ms => ms >= at - 0.6), last = t.findLastIndex(ms => ms <= at + 1.2)
          stretch(t.subarray(first, last + 1), v.subarray(first, last + 1), colour, 1.8)
        }
      } else {
        rule(pen, left, level(c), width, level(c), colours.line)
        if (cutouts) marks.forEach(({at, colour}, m) => {
          const first = (m * names.length + c) * axis.length
          stretch(axis.map(ms => at + ms), cutouts.subarray(first, first + axis.length), colour, 1.5)
        })
      }
    })
    for (const {at, name, colour} of marks) {
      if (!values && !cutouts) curve(pen, 2, () => x(at), k => k ? bottom : top, colour, 2)
      write(pen, name, x(at), 1, colour, "center", "top")
    }
  })
}
