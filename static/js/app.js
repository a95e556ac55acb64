// Every page works without this script. It is a file because the CSP allows no inline one.

// <form data-confirm="Really?"> asks before it is sent, and a double click sends a form once.
const lastSent = new WeakMap();
document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  const isRepeat = performance.now() - lastSent.get(event.target) < 1000;
  if (isRepeat || (question && !confirm(question))) event.preventDefault();
  else lastSent.set(event.target, performance.now());
});

// A form that came back with messages starts at its first mistake.
document.querySelector("[aria-invalid]")?.focus();

// The search box of a long select fetches its matches while the visitor types.
let finding;
document.addEventListener("input", ({ target: box }) => {
  if (!box.dataset.finds) return;
  clearTimeout(finding);
  finding = setTimeout(() => findChoices(box), 250);
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.dataset?.finds) event.preventDefault();
});
document.addEventListener("click", (event) => {
  if (event.target.name !== "_find_choices") return;
  event.preventDefault();
  findChoices(event.target.previousElementSibling);
});

async function findChoices(box) {
  const [name, search] = [box.dataset.finds, box.value];
  const texts = [...new FormData(box.form)].filter(([, value]) => typeof value === "string");
  const body = new URLSearchParams([...texts, ["_find_choices", name]]);
  const answer = await fetch(box.form.getAttribute("action") ?? "", { method: "POST", body, headers: { accept: "text/html" } });
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  const selector = `select[name="${CSS.escape(name)}"]`;
  const [select, found] = [box.form.querySelector(selector), page.querySelector(selector)];
  if (!found || box.value !== search) return;
  // What is chosen stays, also if it was chosen while the answer was on its way.
  for (const option of [...select.options]) if (option.value && !option.selected) option.remove();
  const kept = [...select.options].map((option) => option.value);
  for (const option of found.options) if (!kept.includes(option.value)) select.add(new Option(option.text, option.value));
  select.size = Math.min(select.length, 6);
}
