// Tells the server the size of the room that a chart has. A hidden page has none, and says nothing.
export function render({ model, view }) {
  let waiting
  const report = () => {
    const room = [view.el.clientWidth, view.el.clientHeight]
    if (room.every((length) => length > 20) && `${room}` !== `${model.room}`) model.room = room
  }
  // While a window is dragged, or a page settles, only the last size is worth drawing.
  const observer = new ResizeObserver(() => {
    clearTimeout(waiting)
    waiting = setTimeout(report, model.room.length ? 150 : 30)
  })
  observer.observe(view.el)
  model.on("remove", () => observer.disconnect())
}
