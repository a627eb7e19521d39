// Reading what frames.py packs.

const ARRAYS = {
  int8: Int8Array, int16: Int16Array, int32: Int32Array, uint8: Uint8Array, uint16: Uint16Array,
  uint32: Uint32Array, float32: Float32Array, float64: Float64Array,
}

// Returns the frame, and a function that gives a piece of it its arrays and its theme's colours.
function unpack(bytes) {
  const length = new DataView(bytes.buffer, bytes.byteOffset).getUint32(0, true)
  const frame = JSON.parse(new TextDecoder().decode(bytes.subarray(4, 4 + length)))
  const body = bytes.subarray(4 + length)

  function revive(value, twins) {
    if (typeof value == "string") return (value[0] == "#" && twins[value.toLowerCase()]) || value
    if (value === null || typeof value != "object") return value
    if (value.$bytes) {
      const {buffer} = body.slice(...value.$bytes)
      if (!value.dtype) return {buffer}
      return Object.assign(new ARRAYS[value.dtype](buffer), {shape: value.shape})
    }
    for (const key of Object.keys(value)) value[key] = revive(value[key], twins)
    return value
  }
  return [frame, revive]
}
