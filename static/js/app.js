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
