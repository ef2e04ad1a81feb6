"""Opens a report in headless Chromium, uses it, and prints what the page then says.

Usage: browser.py PAGE. It fails if anything reaches the console. CHROMIUM names another binary.
"""

import os
import re
import subprocess
import sys
import tempfile
from html import unescape
from pathlib import Path

# Sweeps the pointer over each picture, works the controls, and leaves its findings in the page.
DRIVER = """<script>
addEventListener("load", () => {
  const found = new Set();
  const send = (target, type, x, y) => {
    const { left, top } = target.getBoundingClientRect();
    target.dispatchEvent(new PointerEvent(type, { clientX: left + x, clientY: top + y, bubbles: true }));
  };
  const sweep = (canvas) => {
    for (let y = 1; y < canvas.clientHeight; y += 7)
      for (let x = 1; x < canvas.clientWidth; x += canvas.id === "timeline" ? 5 : 97) {
        send(canvas, "pointermove", x, y);
        if (!byId("tip").hidden) found.add(`tip of ${canvas.id}: ${byId("tip").textContent}`);
      }
  };
  document.querySelectorAll("canvas").forEach(sweep);
  const changes = (id, action) => {
    const before = byId(id).toDataURL();
    action(byId(id));
    found.add(`${id} ${byId(id).toDataURL() === before ? "stays" : "changes"}`);
  };
  changes("timeline", (canvas) => {
    send(canvas, "pointerdown", 300, 30);
    send(canvas, "pointermove", 400, 30);
    send(canvas, "pointerup", 400, 30);
  });
  changes("map", () => byId(byId("map-step").value > 0 ? "map-back" : "map-on").click());
  changes("flame", () => {
    byId("flame-measure").value = "bytes";
    byId("flame-measure").dispatchEvent(new Event("change"));
  });
  found.add(`bold elements: ${document.querySelectorAll("b").length}`);
  const text = [document.title, document.body.innerText, ...found].join("\\n");
  document.body.replaceChildren(element("pre", "findings", text));
});
</script>"""

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--enable-logging=stderr",
         "--window-size=1280,900", *(["--no-sandbox"] if os.geteuid() == 0 else [])]

with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
    page = Path(scratch, "page.html")
    page.write_text(Path(sys.argv[1]).read_text("utf-8") + DRIVER, "utf-8")
    run = subprocess.run([os.environ.get("CHROMIUM", "chromium"), *FLAGS, "--dump-dom",
                          f"--user-data-dir={scratch}/profile", page.as_uri()],
                         capture_output=True, encoding="utf-8", errors="replace", check=True)
console = [line for line in run.stderr.splitlines() if ":CONSOLE" in line]
findings = re.search(r'<pre class="findings">(.*)</pre>', run.stdout, re.DOTALL)
if console or not findings:
    sys.exit("\n".join(console) or f"the page did not finish:\n{run.stderr}")
sys.stdout.buffer.write(unescape(findings[1]).encode())
