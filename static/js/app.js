// Every page works without this script. It is a file because the CSP allows no inline one.

// <form data-confirm="Really?"> asks before it is sent, and a double click sends a form once.
let lastSent = -Infinity;
document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (performance.now() - lastSent < 1000 || (question && !confirm(question))) event.preventDefault();
  else lastSent = performance.now();
});

// A form that came back with messages starts at its first mistake.
document.querySelector("[aria-invalid]")?.focus();
