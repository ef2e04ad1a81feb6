// Where the memory went: the map of pages, the pauses, and the tables of bytes.
{
  const uses = [["track", "free"], ["future-1", "nursery"], ["heap", "old"], ["collecting", "large"],
    ["critical", "pinned"]];
  const maps = named(record.maps, [...summaryColumns, "number", "cellBytes", "cells"]);
  const slider = byId("map-step");
  const shown = () => maps[slider.value] ?? { cells: "" };

  // Every map is drawn to one scale, so that a place stays the same address from step to step.
  const extent = greatest(maps, (map) => map.cells.length * map.cellBytes);
  const cellBytes = greatest(maps, (map) => map.cellBytes);
  const cellCount = maps.length > 0 ? Math.ceil(extent / cellBytes) : 0;

  function useAt(cell) {
    const { cells, cellBytes: own } = shown(), joined = cellBytes / own;
    return greatest([...cells.slice(cell * joined, (cell + 1) * joined)], Number);
  }

  function grid(width) {
    const columns = Math.max(32, Math.ceil(Math.sqrt((cellCount * width) / 200)));
    return { columns, side: width / columns };
  }

  const redrawMap = picture("map", {
    height: (width) => Math.max(20, Math.ceil(Math.ceil(cellCount / grid(width).columns) * grid(width).side)),
    draw(pen, width) {
      const { columns, side } = grid(width), edge = (index) => Math.round(index * side);
      for (let cell = 0; cell < cellCount; cell++) {
        const x = cell % columns, y = Math.floor(cell / columns);
        box(pen, uses[useAt(cell)][0], edge(x), edge(y), edge(x + 1) - edge(x) - 1, edge(y + 1) - edge(y) - 1);
      }
    },
    explain(x, y, width) {
      const { columns, side } = grid(width), cell = Math.floor(y / side) * columns + Math.floor(x / side);
      return cell >= 0 && cell < cellCount && [`${uses[useAt(cell)][1]}, ${asBytes(cell * cellBytes)} into the heap`];
    },
  });

  function step(to) {
    slider.value = to;
    const map = shown();
    byId("map-caption").textContent = maps.length === 0 ? "There was no collection." :
      `before collection ${asCount(map.number)} (${collectionKinds[map.kind]}, at ${asTime(map.start)}): ` +
      `${asBytes(map.before)} → ${asBytes(map.after)}`;
    redrawMap();
  }

  slider.max = Math.max(0, maps.length - 1);
  slider.addEventListener("input", () => step(slider.value));
  byId("map-back").addEventListener("click", () => step(Number(slider.value) - 1));
  byId("map-on").addEventListener("click", () => step(Number(slider.value) + 1));
  fillLegend("map-legend", [...uses.slice(1), ["rule", "free"], ["faint", `a square is ${asBytes(cellBytes)}`, ""]]);
  step(ranked(maps, "before")[0]?.index ?? 0);

  // ---- Pauses: bucket i counts those under 2^i microseconds ----

  const FLOOR = 140;
  const all = record.pauses.map((count, i) => ({ count, limit: 2 ** i }));
  const used = all.flatMap(({ count }, i) => (count > 0 ? [i] : []));
  const buckets = used.length > 0 ? all.slice(Math.max(0, used[0] - 1), used.at(-1) + 2) : [];
  const roughly = (time) => asTime(Number(time.toPrecision(2)));
  byId("pause-caption").textContent = used.length > 0 ? `the longest was ${asTime(record.longestPause)}` : "There was none.";
  picture("pauses", {
    height: () => FLOOR + 20,
    draw(pen, width) {
      const pitch = width / buckets.length, most = greatest(buckets, ({ count }) => count);
      const labelEvery = Math.ceil(52 / pitch);
      box(pen, "rule", 0, FLOOR, width, 1);
      buckets.forEach(({ count, limit }, i) => {
        const height = count > 0 ? Math.max(2, ((FLOOR - 18) * count) / most) : 0;
        box(pen, "collecting", i * pitch + 1, FLOOR - height, pitch - 2, height);
        if (count > 0) label(pen, asCount(count), (i + 0.5) * pitch, FLOOR - height - 8, "center", "ink");
        if (i % labelEvery === 0 && i < buckets.length - 1) label(pen, roughly(limit), (i + 1) * pitch, FLOOR + 13, "center");
      });
    },
    explain(x, y, width) {
      const bucket = buckets[Math.floor((x * buckets.length) / width)];
      return bucket && [`${counted(bucket.count, "pause")} of ${asTime(bucket.limit / 2)} to ${asTime(bucket.limit)}`];
    },
  });

  // ---- Tables ----

  const empty = "No sample was alive.";
  byId("live-caption").textContent = `when most was, at ${asTime(record.liveMoment)}`;
  fillTable("allocation", { rows: lines, colour: "heap", empty: "No samples.",
    columns: [["allocated", "allocated", asBytes], ["survived", "survived", asBytes], ["live", "live", asBytes]] });
  fillTable("live", { rows: lines, colour: "heap", limit: 5, empty, columns: [["live", "live", asBytes]] });
  fillTable("types", { rows: named(record.types, ["live", "name"]), colour: "heap", limit: 5, empty,
    describe: ({ name }) => [element("span", "name", name)], columns: [["live", "live", asBytes]] });
}
