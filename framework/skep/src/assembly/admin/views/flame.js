// Zooms the flame graph to the bar that is chosen. The graph can be read without this.
const bars = [...document.querySelectorAll(".flame svg svg")].map((element) => ({
  element,
  start: Number(element.dataset.start),
  end: Number(element.dataset.start) + Number(element.dataset.samples),
  top: Number(element.getAttribute("y")),
}));

function zoom(chosen) {
  const percent = (samples) => (samples * 100) / (chosen.end - chosen.start);
  for (const { element, start, end, top } of bars) {
    const left = Math.max(start, chosen.start);
    const width = percent(Math.max(Math.min(end, chosen.end) - left, 0));
    element.classList.toggle("outside", width === 0);
    element.classList.toggle("caller", top < chosen.top);
    element.setAttribute("x", `${percent(left - chosen.start)}%`);
    element.setAttribute("width", `${width}%`);
    // The keyboard reaches the narrow bars after zooming in on their callers.
    element.tabIndex = width >= 5 ? 0 : -1;
  }
  document.getElementById("chosen").textContent = chosen.element.querySelector("title").textContent;
}

for (const bar of bars) {
  bar.element.role = "button";
  bar.element.addEventListener("click", () => zoom(bar));
  bar.element.addEventListener("keydown", (event) => {
    if (event.key === "Enter") zoom(bar);
    if (event.key === "Escape") zoom(bars[0]);
  });
}
if (bars.length) zoom(bars[0]);
