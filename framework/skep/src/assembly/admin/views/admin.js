// Fetches the page again every two seconds and swaps its content in. The pages work without this.
const live = document.getElementById("live");

async function refresh() {
  const response = await fetch(location.origin + location.pathname + location.search);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const [main, next] = [document, page].map((source) => source.querySelector("main"));
  if (next.innerHTML === main.innerHTML) return;
  if (main.matches(":has(:is(input, select, textarea):focus)")) return;
  const focused = document.activeElement.id;
  const scrolled = main.querySelector(".scroll")?.scrollLeft;
  main.replaceWith(next);
  next.querySelector(".scroll")?.scrollTo(scrolled, 0);
  document.getElementById(focused)?.focus({ preventScroll: true });
}

async function tick() {
  const wanted = live.ariaPressed === "true" && !document.hidden && getSelection().isCollapsed;
  if (wanted) show(await refresh().then(() => "Live", () => "No answer"));
  setTimeout(tick, 2000);
}

function show(state) {
  live.textContent = live.dataset.state = live.ariaPressed === "true" ? state : "Paused";
}

if (live) {
  live.hidden = false;
  live.addEventListener("click", () => {
    live.ariaPressed = String(live.ariaPressed !== "true");
    show("Live");
  });
  show("Live");
  setTimeout(tick, 2000);
}
