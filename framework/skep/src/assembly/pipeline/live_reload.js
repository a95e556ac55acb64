// Added to pages under `cargo skep dev`. Reloads after a change, and shows a failed build's errors.
{
  const loadedAs = document.currentScript.dataset.version;
  const stateUrl = new URL("state", document.currentScript.src);
  const panel = document.createElement("pre");
  panel.role = "alert";
  panel.style.cssText = `position: fixed; inset: auto 0 0; z-index: 2147483647; max-height: 60vh; overflow: auto;
    margin: 0; padding: 1rem; border: 0; border-top: 4px solid #ef4444; border-radius: 0;
    background: #1c1917; color: #fafaf9; font: 13px/1.45 ui-monospace, monospace; text-align: left`;

  const check = async () => {
    const { version, errors } = await (await fetch(stateUrl)).json();
    if (version !== loadedAs) return location.reload();
    if (!errors) return panel.remove();
    if (panel.textContent !== errors) panel.textContent = errors;
    if (!panel.isConnected) document.body.append(panel);
  };
  // The server is away for a moment while it restarts.
  const poll = () => check().catch(() => {}).finally(() => setTimeout(poll, 400));
  poll();
}
