// The lanes of the workers, and the size of the heap, on one axis of time that zooms.
{
  const LEFT = 64, TOP = 20, MARKS = 9, HEAP = 78, FUTURE_COLOURS = 6;
  const lanes = record.lanes.map((lane) => {
    let end = 0;
    const spans = lane.spans.map(([length, running, collecting, future]) =>
      ({ start: end, end: (end += length), running: running / 100, collecting: collecting / 100, future }));
    return { spans, marks: named(lane.marks, ["start", "isWait", "line"]) };
  });
  const laneHeight = clamp(Math.floor(440 / Math.max(1, lanes.length)), 8, 42);
  const markHeight = laneHeight > 20 ? MARKS : 1;
  const heapTop = TOP + lanes.length * laneHeight + 12;
  const peak = greatest(collections, (c) => Math.max(c.size, c.before));
  const whole = { start: 0, end: Math.max(1, record.duration) };
  const canvas = byId("timeline");
  let view = whole, drag = null;

  const futures = ranked(lines.slice(1), "futureTime");
  const futureColours = new Map(futures.map((line, i) => [line.index, `future-${i % FUTURE_COLOURS}`]));
  const colourOf = (future) => (future ? futureColours.get(future) ?? "future-0" : "main");

  const xOf = (time, width) => LEFT + ((time - view.start) * (width - LEFT)) / (view.end - view.start);
  const timeOf = (x, width) => view.start + ((x - LEFT) * (view.end - view.start)) / (width - LEFT);

  // The index of the last item that starts at or before `time`, or 0.
  function search(items, time) {
    let low = 0, high = items.length;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (items[middle].start <= time) low = middle;
      else high = middle;
    }
    return low;
  }

  const visible = (items) => items.slice(search(items, view.start), search(items, view.end) + 2);

  // What a lane did between two moments: its shares, and the span that ran longest.
  function measure(spans, from, to) {
    const sum = { running: 0, collecting: 0, longest: null };
    for (let i = search(spans, from), most = 0; i < spans.length && spans[i].start < to; i++) {
      const span = spans[i];
      const part = Math.max(0, Math.min(to, span.end) - Math.max(from, span.start)) / (to - from);
      sum.running += part * span.running;
      sum.collecting += part * span.collecting;
      if (part * span.running > most) [most, sum.longest] = [part * span.running, span];
    }
    return sum;
  }

  // A column of pixels is shared out by time, so spans that are too short to see still count.
  function drawLane(pen, lane, top, width) {
    const bottom = top + laneHeight - 1, height = laneHeight - markHeight - 1;
    box(pen, "track", LEFT, bottom - height, width - LEFT, height);
    for (let x = LEFT; x < width; x++) {
      const { running, collecting, longest } = measure(lane.spans, timeOf(x, width), timeOf(x + 1, width));
      if (longest) box(pen, colourOf(longest.future), x, bottom - running * height, 1, running * height);
      box(pen, "collecting", x, bottom - (running + collecting) * height, 1, collecting * height);
    }
    const lastX = [0, 0];
    for (const mark of markHeight > 1 ? visible(lane.marks) : []) {
      const x = Math.round(xOf(mark.start, width));
      if (x < LEFT || x < lastX[mark.isWait] + 2) continue;
      lastX[mark.isWait] = x;
      if (mark.isWait) box(pen, "critical", x - 1, top + 5, 3, 3);
      else box(pen, "ink", x, top + 2, 1, 6);
    }
  }

  function drawAxis(pen, width, height) {
    const step = roundStep(((view.end - view.start) * 90) / (width - LEFT));
    const [unit, name] = view.end >= 2e6 ? [1e6, "s"] : [1e3, "ms"];
    const decimals = Math.max(0, -Math.floor(Math.log10(step / unit)));
    for (let tick = Math.ceil(view.start / step); tick * step < view.end; tick++) {
      const x = Math.round(xOf(tick * step, width));
      box(pen, "rule", x, 2, 1, height);
      if (x < width - 50) label(pen, `${((tick * step) / unit).toFixed(decimals)} ${name}`, x + 5, 8);
    }
  }

  function drawHeap(pen, width) {
    const floor = heapTop + HEAP, yOf = (bytes) => floor - (HEAP * bytes) / peak;
    rule(pen, asBytes(peak), LEFT, width, heapTop);
    rule(pen, "0", LEFT, width, floor);
    label(pen, "heap", LEFT - 8, heapTop + HEAP / 2, "right", "ink");
    const shown = visible(collections);
    const inUse = shown.flatMap((c) => [[xOf(c.start, width), yOf(c.before)],
      [xOf(c.start + c.pause, width), yOf(c.after)]]);
    if (shown[0].index === 0) inUse.unshift([xOf(0, width), floor]);
    pen.save();
    pen.beginPath();
    pen.rect(LEFT, heapTop - 2, width, HEAP + 2);
    pen.clip();
    shade(pen, "heap", inUse, floor);
    stroke(pen, "heap", inUse, { width: 1 });
    stroke(pen, "faint", shown.map((c) => [xOf(c.start + c.pause, width), yOf(c.size)]), { width: 1, dashes: [2, 3] });
    pen.restore();
  }

  function draw(pen, width, height) {
    drawAxis(pen, width, height - 8);
    lanes.forEach((lane, i) => {
      const top = TOP + i * laneHeight;
      drawLane(pen, lane, top, width);
      if (laneHeight > 12 || i % 4 === 0)
        label(pen, `worker ${i}`, LEFT - 8, top + (laneHeight + markHeight) / 2, "right", "ink");
    });
    if (peak > 0) drawHeap(pen, width);
    pen.globalAlpha = 0.25;
    if (drag) box(pen, "accent", drag.from, 0, drag.to - drag.from, height);
  }

  function explainMark(lane, x, width) {
    const at = search(lane.marks, timeOf(x, width));
    const distance = (mark) => Math.abs(xOf(mark.start, width) - x);
    const [mark] = lane.marks.slice(at, at + 2).sort((a, b) => distance(a) - distance(b));
    if (!mark || distance(mark) > 4) return null;
    return [`${mark.isWait ? "A task waits" : "A stack is split"} at ${asTime(mark.start)}`,
      describeLine(lineAt(mark.line))];
  }

  function explainSpan(lane, x, width) {
    const { running, collecting, longest } = measure(lane.spans, timeOf(x, width), timeOf(x + 1, width));
    const shares = Object.entries({ running, collecting, idle: 1 - running - collecting })
      .filter(([, share]) => share > 0.005).map(([name, share]) => `${Math.round(100 * share)}% ${name}`);
    const rows = [`At ${asTime(timeOf(x, width))}: ${shares.join(", ")}`];
    if (longest?.future) rows.push(["future in ", ...describeLine(lineAt(longest.future))]);
    else if (longest) rows.push("outside any future");
    return rows;
  }

  function explain(x, y, width) {
    if (x < LEFT || y < TOP || drag) return null;
    const lane = lanes[Math.floor((y - TOP) / laneHeight)];
    if (lane) return ((y - TOP) % laneHeight < markHeight && explainMark(lane, x, width)) || explainSpan(lane, x, width);
    const c = collections[search(collections, timeOf(x, width))];
    return c && [`A ${collectionKinds[c.kind]} collection at ${asTime(c.start)}, of ${asTime(c.pause)}`,
      `${asBytes(c.before)} → ${asBytes(c.after)} in use, on ${asBytes(c.size)} of pages`];
  }

  const redraw = picture("timeline", { height: () => heapTop + (peak > 0 ? HEAP + 8 : -6), draw, explain });

  function show(start, length) {
    length = clamp(length, Math.min(20, whole.end), whole.end);
    start = clamp(start, 0, whole.end - length);
    view = { start, end: start + length };
    byId("zoom-out").disabled = length === whole.end;
    redraw();
  }

  const zoom = (factor, about) => show(about - (about - view.start) * factor, (view.end - view.start) * factor);
  const move = (share) => show(view.start + share * (view.end - view.start), view.end - view.start);

  canvas.addEventListener("pointerdown", (event) => { drag = { from: event.offsetX, to: event.offsetX }; });
  addEventListener("pointermove", (event) => {
    if (!drag) return;
    drag.to = event.clientX - canvas.getBoundingClientRect().left;
    redraw();
  });
  addEventListener("pointercancel", () => { drag = null; redraw(); });
  addEventListener("pointerup", () => {
    if (!drag) return;
    const [from, to] = [drag.from, drag.to].sort((a, b) => a - b).map((x) => timeOf(x, canvas.clientWidth));
    const isClick = Math.abs(drag.to - drag.from) < 4;
    drag = null;
    if (isClick) redraw();
    else show(from, to - from);
  });
  canvas.addEventListener("wheel", (event) => {
    if (event.ctrlKey || event.metaKey)
      zoom(Math.exp(clamp(event.deltaY, -40, 40) / 100), timeOf(event.offsetX, canvas.clientWidth));
    else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY))
      move((event.deltaX || event.deltaY) / canvas.clientWidth);
    else return;
    event.preventDefault();
  }, { passive: false });
  canvas.addEventListener("keydown", (event) => {
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key], share = { ArrowLeft: -0.2, ArrowRight: 0.2 }[event.key];
    if (factor) zoom(factor, (view.start + view.end) / 2);
    if (share) move(share);
  });
  canvas.addEventListener("dblclick", () => show(0, whole.end));
  byId("zoom-out").addEventListener("click", () => show(0, whole.end));

  const stride = greatest(record.lanes, (lane) => lane.markStride);
  const thinned = stride > 1 ? ` (down to 1 in ${asCount(stride)} shown)` : "";
  fillLegend("timeline-legend", [
    ["main", "outside futures"],
    ...futures.slice(0, FUTURE_COLOURS).map((line) => [colourOf(line.index), `future at ${placeOf(line)}`]),
    ["collecting", "collecting"], ["rule", "idle"], ["ink", "split", "❘"], ["critical", `wait${thinned}`, "▪"],
    ...(peak > 0 ? [["heap", "bytes in use"], ["faint", "pages", "┄"]] : []),
  ]);
}
