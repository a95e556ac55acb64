// Searches for references and links, and the checkbox that chooses every row.

for (const box of document.querySelectorAll("[data-choices]")) {
  let waiting;
  box.hidden = false;
  box.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  box.addEventListener("input", () => {
    clearTimeout(waiting);
    waiting = setTimeout(() => find(box), 200);
  });
}

async function find(box) {
  const [search, list] = [box.value, box.nextElementSibling];
  const answer = await fetch(`${box.dataset.choices}&q=${encodeURIComponent(search)}`, { headers: { accept: "application/json" } });
  const found = answer.ok ? await answer.json() : [];
  if (box.value !== search) return;
  // What is chosen stays.
  const input = (item) => item.querySelector("input") ?? item;
  const isKept = ({ value, checked, selected }) => checked || selected || !value;
  for (const item of [...list.children]) if (!isKept(input(item))) item.remove();
  const kept = [...list.children].map((item) => input(item).value);
  for (const { value, label } of found.filter((choice) => !kept.includes(choice.value))) {
    list.append(list.dataset.name ? checkbox(list.dataset.name, value, label) : new Option(label, value));
  }
  if (!list.dataset.name) list.size = search ? Math.min(list.length, 6) : 0;
}

function checkbox(name, value, text) {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const label = make("label", { className: "check" });
  label.append(make("input", { type: "checkbox", name, value }), make("bdi", { textContent: text }));
  return label;
}

for (const all of document.querySelectorAll("[data-all]")) {
  all.hidden = false;
  all.addEventListener("change", () => all.form.querySelectorAll("[name=id]").forEach((one) => (one.checked = all.checked)));
}

// A double click must not add a row twice.
let lastSent = -Infinity;
document.addEventListener("submit", (event) => {
  if (event.target.method !== "post") return;
  if (performance.now() - lastSent < 1000) event.preventDefault();
  else lastSent = performance.now();
});

document.querySelector("[aria-invalid]")?.focus();
