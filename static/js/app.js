// Every page works without this script. It is a file because the CSP allows no inline one.

// <form data-confirm="Really?"> asks before it is sent.
document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

// A form that came back with messages starts at its first mistake.
document.querySelector("[aria-invalid]")?.focus();
