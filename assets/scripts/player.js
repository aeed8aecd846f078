// The time player. It asks for a scan only once the last one is drawn, so no backlog can build up.
const FRAME_MS = 70
const PLAY = "M8 5v14l11-7z"
const PAUSE = "M6 5h4v14H6zm8 0h4v14h-4z"

export function render({ model }) {
  const root = document.createElement("div")
  root.className = "transport"
  root.innerHTML = `<button><svg viewBox="0 0 24 24"><path/></svg></button>
    <input type="range" min="1" aria-label="Scan"><output aria-live="off"></output>`
  const [button, slider, label] = root.children
  let count = model.labels.length
  // A long run skips scans, so that any run plays in about twenty seconds.
  const stride = () => Math.max(1, Math.round(count / 300))
  let wanted = model.scan, asked = model.scan, waiting = false, overdue = false, timer = null
  slider.max = count

  const ask = () => {
    if (waiting || asked === wanted) return
    waiting = true
    asked = wanted
    model.send_msg({ scan: asked, jumps: model.jumps })
  }
  const move = (scan) => {
    wanted = scan
    slider.value = scan + 1
    slider.style.setProperty("--played", `${(100 * scan) / (count - 1)}%`)
    slider.ariaValueText = label.textContent = model.labels[scan]
    ask()
  }
  const advance = () => {
    overdue = waiting
    if (waiting) return
    move(Math.min(wanted + stride(), count - 1))
    if (wanted === count - 1) setPlaying(false)
  }
  const setPlaying = (playing) => {
    clearInterval(timer)
    overdue = false
    timer = playing ? setInterval(advance, FRAME_MS) : null
    button.ariaLabel = playing ? "Pause" : "Play"
    button.querySelector("path").setAttribute("d", playing ? PAUSE : PLAY)
  }

  button.addEventListener("click", () => {
    if (timer === null && wanted === count - 1) move(0)
    setPlaying(timer === null)
  })
  slider.addEventListener("input", () => move(slider.valueAsNumber - 1))
  model.on("msg:custom", () => requestAnimationFrame(() => {
    waiting = false
    // Waiting for the next tick would halve the rate whenever a scan takes a little longer than a frame.
    if (overdue) advance()
    else ask()
  }))
  // Another view chose this scan, and the user wants to look at it.
  const jump = () => {
    setPlaying(false)
    asked = model.scan
    move(asked)
  }
  model.on("jumps", jump)
  model.on("scan", () => model.scan === asked || move((asked = model.scan)))
  model.on("labels", () => {
    slider.max = count = model.labels.length
    if (wanted >= count) asked = wanted = Math.min(model.scan, count - 1)
    move(wanted)
  })
  model.on("remove", () => setPlaying(false))
  setPlaying(false)
  move(wanted)
  return root
}
