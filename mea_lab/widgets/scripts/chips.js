// A button for each unit, which picks it or lets it go.

export default function ({root, send}) {
  const chips = new Map()

  function newChip(unit) {
    const chip = document.createElement("button")
    chip.dataset.unit = unit
    chip.title = "Pick this unit, or let it go. A lasso takes only the picked units, if any are."
    chip.onclick = () => send("toggle", {unit})
    return chip
  }

  return ({units, picked}, changed) => {
    if (changed.has("units")) {
      for (const [unit, chip] of chips) {
        if (!units.some(([its]) => its == unit) && chips.delete(unit)) chip.remove()
      }
      for (const [place, [unit, text, colour]] of units.entries()) {
        if (!chips.has(unit)) chips.set(unit, root.insertBefore(newChip(unit), root.children[place] ?? null))
        chips.get(unit).textContent = text
        chips.get(unit).style.setProperty("--dot", colour)
      }
    }
    for (const [unit, chip] of chips) chip.ariaPressed = picked.includes(unit)
  }
}
