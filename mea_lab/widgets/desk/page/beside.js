// The table of units by itself, as it stands beside the explorer's other pages.

export default function ({root, send}) {
  const units = unitTable(send), tags = tagButtons(send)
  root.append(element("div", {class: "beside"}, units.box, tags.box))
  return (data, changed) => {
    if (!data.picked) return
    if (changed.has("units")) units.fill(data.units)
    units.mark(data.picked, [])
    tags.mark(data.tag)
  }
}
