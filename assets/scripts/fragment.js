// Shows server-rendered HTML, and reports the use of whatever in it has a data-action.

// Edits nodes in place. Replacing them would lose the focus, the scroll position, and any click under way.
// A node with a data-id stays with it when others come or go before it.
function patch(node, fresh) {
  const children = [...fresh.childNodes]
  const idOf = (one) => one?.dataset?.id
  const ids = new Set(children.map(idOf))
  for (const old of [...node.childNodes]) if (idOf(old) && !ids.has(idOf(old))) old.remove()
  children.forEach((child, index) => {
    const id = idOf(child), own = id && [...node.children].find((one) => idOf(one) === id)
    // Moving a node would cost it the focus, so what stands between is taken away.
    while (own && node.childNodes[index] !== own) node.childNodes[index].remove()
    const old = node.childNodes[index]
    if (!old) node.append(child)
    else if (idOf(old) !== id) old.before(child)
    else if (old.nodeName !== child.nodeName) old.replaceWith(child)
    else if (old.isEqualNode(child)) return
    else if (old.nodeType !== Node.ELEMENT_NODE) old.nodeValue = child.nodeValue
    else {
      const { value } = child
      const isSame = (name) => old.getAttribute(name) === child.getAttribute(name)
      const isTyping = old.matches("input:focus") && ["value", "id", "aria-label"].every(isSame)
      for (const name of old.getAttributeNames()) if (!child.hasAttribute(name)) old.removeAttribute(name)
      for (const attribute of child.attributes) old.setAttribute(attribute.name, attribute.value)
      patch(old, child)
      if (old.matches("input, select") && !isTyping) old.value = value
    }
  })
  while (node.childNodes.length > children.length) node.lastChild.remove()
}

// Pressing a button sends what was typed in a box. The answer may move or disable the button before it is
// released, and there would be no click. So no fragment changes while one is held down.
const pressing = (window.bpmmPressing ??= { waiting: null })

function holdUpdates() {
  if (pressing.waiting) return
  const waiting = (pressing.waiting = new Set())
  const release = () => {
    if (pressing.waiting !== waiting) return
    pressing.waiting = null
    waiting.forEach((show) => show())
  }
  for (const name of ["pointerup", "pointercancel"]) window.addEventListener(name, () => setTimeout(release), { once: true, capture: true })
  setTimeout(release, 5000) // a release outside the window may go unheard
}

// A grid is one stop for Tab. The arrow keys go to the nearest button in their direction.
function moveInGrid(event) {
  const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key]
  const grid = event.target.closest("[role=grid]"), from = event.target.closest("td, th")
  if (!step || !grid || !from) return
  event.preventDefault()
  let cell = from
  do cell = grid.rows[cell.parentNode.rowIndex + step[0]]?.cells[cell.cellIndex + step[1]]
  while (cell && !cell.querySelector("button"))
  cell?.querySelector("button").focus()
}

export function render({ model }) {
  const root = document.createElement("div")
  root.className = "content"
  const show = () => {
    if (pressing.waiting && root.hasChildNodes()) return void pressing.waiting.add(show)
    const fresh = document.createElement("template")
    fresh.innerHTML = model.html
    const focused = root.querySelector("[autofocus]")
    patch(root, fresh.content)
    // The browser honours autofocus only once for each page.
    const wanted = root.querySelector("[autofocus]")
    if (wanted && wanted !== focused) wanted.focus(), wanted.select?.()
  }
  const report = ({ action, submit, key }, value) =>
    model.send_msg({ action: action ?? submit, values: key === undefined ? [value] : [key, value] })

  root.addEventListener("pointerdown", ({ button, target }) => button || (target.closest("button") && holdUpdates()))
  root.addEventListener("click", (event) => {
    const target = event.target.closest("[data-action]")
    if (target && !target.matches("input, select")) report(target.dataset, target.dataset.value ?? "")
  })
  root.addEventListener("change", ({ target }) => {
    // Where the server may refuse what was typed, its next rendering must differ, and so put the box back.
    if (target.closest("[data-refusals]")) target.setAttribute("value", target.value)
    if (target.dataset.action) report(target.dataset, target.value)
  })
  root.addEventListener("submit", (event) => {
    event.preventDefault()
    report(event.target.dataset, event.target.elements[0].value)
  })
  root.addEventListener("keydown", moveInGrid)
  root.addEventListener("keydown", ({ key }) => {
    const open = key === "Escape" && root.querySelector("[data-escape]")
    if (open) report({ action: open.dataset.escape }, "")
  })
  sendUploads(root, model)
  model.on("html", show)
  show()
  return root
}
