// Where the time went: the heading, parallelism, the flame graph, and the tables of time.
{
  const parallelism = record.criticalPath > 0 ? record.work / record.criticalPath : 1;
  const speedUps = named(record.speedUps, ["predicted", "ofWork"]);
  const speedUp = (workers, kind = "predicted") => speedUps[Math.min(workers, speedUps.length) - 1][kind];
  const strong = (text) => element("strong", "", text);

  const culprit = (line) => [strong(procedureAt(line.procedure).name), ...(line.number ? [` at ${placeOf(line)}`] : []), "."];

  function obstacle() {
    const [survivor] = ranked(lines, "survived"), [critical] = ranked(lines, "critical");
    if (record.collecting > record.criticalPath && survivor)
      return ["Collecting holds it back, and ", strong(asShare(survivor.survived, record.survived)),
        " of what survives is made in ", ...culprit(survivor)];
    return [strong(asShare(critical.critical, record.criticalPath)), " of the critical path is in ", ...culprit(critical)];
  }

  function verdict() {
    const [top] = ranked(lines, "time");
    if (record.samples < 10 || !top) return ["The run was too short for samples to tell much."];
    if (parallelism < 1.05)
      return ["Nothing here can run in parallel. ", strong(asShare(top.time, record.work)), " of the time is in ", ...culprit(top)];
    return ["Two workers would run this ", strong(asFactor(speedUp(2))), " as fast as one, and 64 would run it ",
      strong(asFactor(speedUp(64))), " as fast. ", ...obstacle()];
  }

  document.title = `${baseName(record.title)}: Mult report`;
  byId("title").textContent = record.title;
  byId("verdict").append(...verdict());
  byId("figures").append(...[
    ["Real time", asTime(record.duration), `on ${counted(record.workers, "worker")}`],
    ["Work", asTime(record.work), counted(record.samples, "sample")],
    ["Critical path", asTime(record.criticalPath), `${asShare(record.criticalPath, record.work)} of the work`],
    ["Parallelism", asFactor(parallelism), "work ÷ critical path"],
    ["Paused to collect", asTime(record.paused), counted(record.collectionCount, "collection")],
    ["Allocated", asBytes(record.allocated), `${asShare(record.survived, record.allocated)} survived`],
    ["Most alive", asBytes(record.live), `at ${asTime(record.liveMoment)}`],
  ].map(([name, figure, note]) =>
    element("div", "", element("dt", "", name), element("dd", "figure", figure), element("dd", "", note))));

  // ---- Parallelism ----

  const LEFT = 36, TOP = 10, FLOOR = 140, HEIGHT = 160;

  // A logarithmic scale from 1 up to a power of two. Returns the height of a value.
  function drawScale(pen, width, most, suffix) {
    const doublings = Math.max(2, Math.ceil(Math.log2(most)));
    const yOf = (amount) => FLOOR - ((FLOOR - TOP) * Math.log2(Math.max(1, amount))) / doublings;
    for (let i = 0; i <= doublings; i += Math.ceil(doublings / 6))
      rule(pen, `${2 ** i}${suffix}`, LEFT, width, yOf(2 ** i));
    return yOf;
  }

  const doublings = Math.log2(record.speedUps.length);
  picture("speed-up", {
    height: () => HEIGHT,
    draw(pen, width) {
      const most = 2 ** Math.max(2, Math.ceil(Math.log2(speedUp(Infinity, "ofWork") * 1.3)));
      const yOf = drawScale(pen, width, most, "×");
      const xOf = (workers) => LEFT + ((width - LEFT - 12) * Math.log2(workers)) / doublings;
      const ideal = Math.min(most, record.speedUps.length);
      const curveOf = (kind) => speedUps.map((row) => [xOf(row.index + 1), yOf(row[kind])]);
      const curve = curveOf("predicted");
      stroke(pen, "faint", [[xOf(1), yOf(1)], [xOf(ideal), yOf(ideal)]], { width: 1, dashes: [3, 3] });
      if (speedUp(Infinity, "ofWork") > 1.1 * speedUp(Infinity)) {
        stroke(pen, "collecting", curveOf("ofWork"), { width: 1 });
        label(pen, "without collecting", width - 12, yOf(speedUp(Infinity, "ofWork")) - 8, "right", "collecting");
      }
      shade(pen, "accent", curve, FLOOR, 0.14);
      stroke(pen, "accent", curve, { width: 2 });
      for (let i = 0; i <= doublings; i++) label(pen, 2 ** i, xOf(2 ** i), FLOOR + 13, "center");
      for (const workers of [2, 8, 64]) {
        label(pen, "●", xOf(workers), yOf(speedUp(workers)), "center", "accent");
        label(pen, asFactor(speedUp(workers)), xOf(workers) - 3, yOf(speedUp(workers)) - 11, "right", "ink");
      }
    },
    explain(x, y, width) {
      const workers = Math.round(2 ** (doublings * clamp((x - LEFT) / (width - LEFT - 12), 0, 1)));
      return [`${counted(workers, "worker")}: ${speedUp(workers).toFixed(2)}× as fast as one`,
        `${speedUp(workers, "ofWork").toFixed(2)}× without collecting`];
    },
  });

  picture("shape", {
    height: () => HEIGHT,
    draw(pen, width) {
      const yOf = drawScale(pen, width, greatest(record.shape, (ready) => ready), "");
      const curve = record.shape.map((ready, i) => [LEFT + ((width - LEFT) * i) / record.shape.length, yOf(ready)]);
      shade(pen, "future-1", curve, FLOOR);
      stroke(pen, "future-1", curve);
      record.shape.forEach((ready, i) => {
        if (ready < 1.5) box(pen, "critical", Math.floor(curve[i][0]), FLOOR - 1, Math.ceil(width / curve.length), 3);
      });
      label(pen, "0", LEFT, FLOOR + 13);
      label(pen, "▬ serial", (LEFT + width) / 2, FLOOR + 13, "center", "critical");
      label(pen, asTime(record.criticalPath), width, FLOOR + 13, "right");
    },
    explain(x, y, width) {
      const share = clamp((x - LEFT) / (width - LEFT), 0, 0.9999);
      const ready = Math.round(record.shape[Math.floor(share * record.shape.length)]);
      return [`${asTime(share * record.criticalPath)} along: work for ${counted(ready, "worker")}`];
    },
  });

  // ---- The flame graph ----

  const ROW = 21;
  const calls = named(record.calls, ["parent", "procedure", "time", "bytes"]);
  for (const call of calls) call.children = [];
  for (const call of calls.slice(1).reverse()) {
    const parent = calls[call.parent];
    parent.children.push(call);
    parent.time += call.time;
    parent.bytes += call.bytes;
  }
  const nameOf = (call) => (call.index === 0 ? "all" : procedureAt(call.procedure).name);
  const amountOf = (call) => call[byId("flame-measure").value];
  const figureOf = (call) => (byId("flame-measure").value === "time" ? asTime : asBytes)(amountOf(call));
  let focus = calls[0], frames = [];

  function placeFrames(call, x, width, row) {
    frames.push({ call, x, width, row });
    for (const child of call.children.sort((a, b) => amountOf(b) - amountOf(a))) {
      const part = (width * amountOf(child)) / amountOf(call);
      if (!(part >= 1)) break;
      placeFrames(child, x, part, row + 1);
      x += part;
    }
  }

  function layOutFlames(width) {
    const callers = [];
    for (let call = focus; call.index > 0; ) callers.unshift((call = calls[call.parent]));
    frames = callers.map((call, row) => ({ call, x: 0, width, row }));
    placeFrames(focus, 0, width, callers.length);
    return (greatest(frames, (frame) => frame.row) + 1) * ROW;
  }

  // The program's procedures are warm, and the built-in ones are grey.
  function flameColour(call) {
    const hash = [...nameOf(call)].reduce((sum, char) => (sum * 31 + char.codePointAt(0)) % 9973, 7);
    const [hue, saturation] = procedureAt(call.procedure).file ? [(hash % 56) - 10, 88] : [222, 18];
    return `hsl(${hue}, ${saturation}%, ${colour("flame-lightness")})`;
  }

  function drawFrame(pen, { call, x, width, row }) {
    pen.fillStyle = flameColour(call);
    pen.fillRect(x, row * ROW, Math.max(1, width - 1), ROW - 1);
    const fits = (text) => pen.measureText(text).width < width - 10;
    const short = `${nameOf(call).slice(0, Math.max(1, width / 8 - 2))}…`;
    const text = width > 28 && [`${nameOf(call)}  ${figureOf(call)}`, nameOf(call), short].find(fits);
    pen.fillStyle = "#151a26";
    if (text) pen.fillText(text, x + 5, row * ROW + ROW / 2);
  }

  const frameAt = (x, y) => frames.find((f) => f.row === Math.floor(y / ROW) && x >= f.x && x < f.x + f.width);
  const redrawFlames = picture("flame", {
    height: layOutFlames,
    draw: (pen) => frames.forEach((frame) => drawFrame(pen, frame)),
    explain(x, y) {
      const call = frameAt(x, y)?.call;
      return call && [[element("span", "name", nameOf(call)), element("span", "where", procedureAt(call.procedure).file)],
        `${figureOf(call)}, ${asShare(amountOf(call), amountOf(calls[0]))} of all`];
    },
  });
  byId("flame").addEventListener("click", (event) => {
    focus = frameAt(event.offsetX, event.offsetY)?.call ?? calls[0];
    redrawFlames();
  });
  byId("flame-measure").addEventListener("change", () => {
    focus = calls[0];
    redrawFlames();
  });

  // ---- Tables ----

  const ofWork = (time) => asShare(time, record.work);
  const empty = "No samples.";
  fillTable("critical", { rows: lines, colour: "critical", limit: 5, empty, columns: [["time", "critical", asTime]] });
  fillTable("futures", { rows: lines.slice(1), colour: "accent", empty: "No future was sampled.",
    columns: [["time", "futureTime", asTime], ["critical", "futureCritical", asTime], ["splits", "splits", asCount]] });
  fillTable("waits", { rows: lines, colour: "critical", empty: "No task waited.",
    columns: [["time", "waiting", asTime], ["waits", "waits", asCount]] });
  fillTable("procedures", { rows: procedures, colour: "accent", limit: 12, empty,
    describe: ({ name, file }) => [element("span", "name", name), element("span", "where", file)],
    columns: [["self", "self", ofWork], ["total", "total", ofWork]] });
  fillTable("lines", { rows: lines, colour: "accent", limit: 12, empty,
    columns: [["time", "time", asTime], ["share", "time", ofWork]] });
}
