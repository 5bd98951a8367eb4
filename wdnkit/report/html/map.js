"use strict";
const DATA = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function fillSelect(select, options) {
  const before = select.value;
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  if (options.some(([value]) => value === before)) select.value = before;
}

const networkMap = (() => {
  const canvas = byId("map"), pen = canvas.getContext("2d");
  const { points, bends, start, end, counts } = DATA;
  const nodeCount = DATA.nodes.length, linkCount = DATA.links.length;
  const GREY = "#B8BEC4", INK = "#1D2630", MOST_LABELLED = 70;
  const view = { x: 0, y: 0, scale: 1, whole: 1, width: 0, height: 0 };
  let marked = null, drag = null, waiting = false;

  const screenX = (x) => (x - view.x) * view.scale + view.width / 2;
  const screenY = (y) => (view.y - y) * view.scale + view.height / 2;
  const nodeAt = (node) => [screenX(points[2 * node]), screenY(points[2 * node + 1])];
  const onScreen = ([x, y]) => x > -20 && y > -20 && x < view.width + 20 && y < view.height + 20;
  const nodeKind = (node) =>
    node < counts.junctions ? "junction" : node < counts.junctions + counts.reservoirs ? "reservoir" : "tank";
  const linkKind = (link) => (link < counts.pipes ? "pipe" : link < counts.pipes + counts.pumps ? "pump" : "valve");
  const scenario = () => DATA.scenarios.find((one) => one.name === byId("scenario").value);
  const number = (value) => value.toLocaleString("en-US", { maximumFractionDigits: Math.abs(value) < 100 ? 2 : 0 });

  function layers() {
    const fire = DATA.fires[scenario()?.name] ?? Object.values(DATA.fires)[0];
    return { ...scenario()?.layers, ...DATA.shared, ...(fire && { fire_flow: fire }) };
  }

  function titleOf(quantity) {
    const worst = { pressure: "Lowest pressure", velocity: "Highest velocity", gradient: "Highest gradient" };
    return (scenario()?.extended && worst[quantity]) || DATA.titles[quantity];
  }

  function line(link) {
    const path = [nodeAt(start[link])], own = bends[link] ?? [];
    for (let at = 0; at < own.length; at += 2) path.push([screenX(own[at]), screenY(own[at + 1])]);
    path.push(nodeAt(end[link]));
    return path;
  }

  // The middle of a link's longest stretch, its direction and its length.
  function middle(link) {
    const path = line(link);
    let best = [...path[0], 0, 0];
    for (let at = 1; at < path.length; at++) {
      const [x1, y1] = path[at - 1], [x2, y2] = path[at], span = Math.hypot(x2 - x1, y2 - y1);
      if (span > best[3]) best = [(x1 + x2) / 2, (y1 + y2) / 2, Math.atan2(y2 - y1, x2 - x1), span];
    }
    return best;
  }

  const SHAPES = {
    reservoir: [[-9, -6], [9, -6], [5, 6], [-5, 6]],
    tank: [[-7, -8], [7, -8], [7, 1], [2, 1], [2, 8], [-2, 8], [-2, 1], [-7, 1]],
    valve: [[-6, -5], [6, 5], [6, -5], [-6, 5]],
    pump: [[-3, -4.5], [6, 0], [-3, 4.5]],
    arrow: [[-5, -4.5], [6, 0], [-5, 4.5]],
    fire: [[0, -10], [3, -4], [5, -6], [6, 2], [3, 7], [-3, 7], [-6, 2], [-4, -4], [-2, -2]],
  };
  const FILLS = { reservoir: "#1F3B57", tank: "#009E73", valve: "white", pump: INK, fire: "#F0E442" };

  function symbol(context, kind, x, y, angle = 0, size = 1, fill = FILLS[kind]) {
    context.save();
    context.translate(x, y);
    context.rotate(angle);
    context.scale(size, size);
    Object.assign(context, { strokeStyle: INK, lineWidth: 1.2, fillStyle: "white" });
    if (kind === "pump") {
      context.beginPath();
      context.arc(0, 0, 7.5, 0, 7);
      context.fill();
      context.stroke();
    }
    context.beginPath();
    SHAPES[kind].forEach((corner) => context.lineTo(...corner));
    context.closePath();
    context.fillStyle = fill;
    context.fill();
    if (kind !== "arrow") context.stroke();
    context.restore();
  }

  // Elements by colour class, with those that break a limit last, so that they lie on top.
  function groups(layer, count, coloured) {
    const found = new Map();
    for (let at = 0; at < count; at++) {
      const kind = coloured ? layer.classes.charCodeAt(at) - 49 : -1;
      (found.get(kind) ?? found.set(kind, []).get(kind)).push(at);
    }
    const style = (kind) => ({ colour: layer.colours[kind] ?? GREY, alarming: layer.alarming[kind] ?? false });
    return [...found].map(([kind, members]) => ({ ...style(kind), members })).sort((a, b) => a.alarming - b.alarming);
  }

  function drawLinks(layer, onNodes, size) {
    const closed = new Set(scenario()?.closed);
    for (const { colour, alarming, members } of groups(layer, linkCount, !onNodes)) {
      pen.strokeStyle = onNodes ? "#98A3AE" : colour;
      pen.lineWidth = onNodes ? 0.5 + size / 6 : (0.7 + size / 2.4) * (alarming ? 1.6 : 1);
      for (const dashed of [false, true]) {
        pen.setLineDash(dashed ? [5, 5] : []);
        pen.beginPath();
        for (const link of members) {
          if (closed.has(link) === dashed) line(link).forEach(([x, y], at) => (at ? pen.lineTo(x, y) : pen.moveTo(x, y)));
        }
        pen.stroke();
      }
    }
    pen.setLineDash([]);
  }

  function drawJunctions(layer, onNodes, size) {
    if (!onNodes && size < 3) return;
    for (const { colour, alarming, members } of groups(layer, counts.junctions, onNodes)) {
      const radius = onNodes ? size * (alarming ? 1.3 : 1) : size / 2.2;
      pen.fillStyle = onNodes ? colour : "#4A5560";
      for (const node of members) {
        const [x, y] = nodeAt(node);
        if (radius < 2) pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
        else if (onScreen([x, y])) {
          pen.beginPath();
          pen.arc(x, y, radius, 0, 7);
          pen.fill();
        }
      }
    }
  }

  function drawSymbols(size) {
    const scale = Math.max(0.6, Math.min(1.15, size / 4));
    const valveScale = counts.valves > 200 ? Math.min(1, size / 6) : scale;
    for (let link = linkCount - 1; link >= counts.pipes; link--) {
      const [x, y, angle] = middle(link), kind = linkKind(link);
      if (onScreen([x, y])) symbol(pen, kind, x, y, angle, kind === "valve" ? valveScale : scale);
    }
    for (let node = counts.junctions; node < nodeCount; node++) symbol(pen, nodeKind(node), ...nodeAt(node), 0, scale);
    for (const [x, y] of (scenario()?.fires ?? []).map(nodeAt)) symbol(pen, "fire", x - 11, y - 13, 0, 1.1);
  }

  function drawLabels(layer, onNodes, visible) {
    const taken = [], valued = (name, value) => (value === null ? name : `${name}: ${number(value)}`);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineWidth: 3, strokeStyle: "white" });
    function write(text, x, y, colour) {
      const width = pen.measureText(text).width;
      const spots = [[x + 9, y - 12], [x + 9, y + 13], [x - 9 - width, y + 13], [x - 9 - width, y - 12]];
      const free = ([a, b]) => a > 0 && a + width < view.width &&
        !taken.some(([c, d, other]) => a < c + other + 3 && c < a + width + 3 && Math.abs(b - d) < 14);
      const spot = spots.find(free);
      if (!spot) return;
      taken.push([...spot, width]);
      Object.assign(pen, { fillStyle: colour, strokeStyle: "white", lineWidth: 3 });
      pen.strokeText(text, ...spot);
      pen.fillText(text, ...spot);
    }
    for (const node of visible) {
      write(valued(DATA.nodes[node], onNodes && node < counts.junctions ? layer.values[node] : null), ...nodeAt(node), INK);
    }
    for (let link = 0; link < counts.pipes; link++) {
      const [x, y, angle, span] = middle(link), flow = scenario()?.flow[link];
      if (span < 26 || !onScreen([x, y])) continue;
      if (flow) symbol(pen, "arrow", x, y, flow > 0 ? angle : angle + Math.PI, onNodes ? 0.9 : 1.1, "#4A5560");
      if (span > 70) write(valued(DATA.links[link], onNodes ? null : layer.values[link]), x - 4, y, "#5B6773");
    }
  }

  function draw() {
    waiting = false;
    const ratio = Math.max(window.devicePixelRatio, 2), quantity = byId("quantity").value;
    const layer = layers()[quantity], onNodes = DATA.onNodes.includes(quantity);
    [canvas.width, canvas.height] = [view.width * ratio, view.height * ratio];
    pen.scale(ratio, ratio);
    pen.lineCap = pen.lineJoin = "round";
    const visible = [];
    for (let node = 0; node < nodeCount; node++) if (onScreen(nodeAt(node))) visible.push(node);
    const size = Math.max(1, Math.min(7, 32 / Math.sqrt(visible.length + 1) + 1.1));
    if (marked) {
      Object.assign(pen, { strokeStyle: "#F0E442", lineWidth: marked.isNode ? 34 : 18 });
      pen.beginPath();
      (marked.isNode ? [nodeAt(marked.at), nodeAt(marked.at).map((value) => value + 0.01)] : line(marked.at))
        .forEach((point) => pen.lineTo(...point));
      pen.stroke();
    }
    drawLinks(layer, onNodes, size);
    drawJunctions(layer, onNodes, size);
    drawSymbols(size);
    if (visible.length <= MOST_LABELLED) drawLabels(layer, onNodes, visible);
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function drawLegend() {
    const quantity = byId("quantity").value, layer = layers()[quantity], onNodes = DATA.onNodes.includes(quantity);
    const heading = Object.assign(document.createElement("strong"), { textContent: `${titleOf(quantity)} (${layer.unit})` });
    function entry(text, paint) {
      const row = document.createElement("p"), swatch = Object.assign(document.createElement("canvas"), { width: 48, height: 40 });
      const context = swatch.getContext("2d");
      context.scale(2, 2);
      paint(context);
      row.append(swatch, text);
      return row;
    }
    const patch = (colour) => (context) => {
      context.fillStyle = colour;
      context.beginPath();
      if (onNodes) context.arc(12, 10, 6, 0, 7);
      else context.rect(1, 8, 22, 4);
      context.fill();
    };
    const rows = layer.labels.map((label, at) => entry(label, patch(layer.colours[at]))).reverse();
    if (layer.classes.slice(0, onNodes ? counts.junctions : counts.pipes).includes("0")) {
      rows.push(entry(quantity === "fire_flow" ? "not tested" : "cut off, or no limit applies", patch(GREY)));
    }
    const kinds = ["reservoir", "tank", "pump", "valve"].filter((kind) => counts[`${kind}s`]);
    if (scenario()?.fires.length) kinds.push("fire");
    const symbols = kinds.map((kind) => entry(kind, (context) => symbol(context, kind, 12, 10, 0, 0.9)));
    if (scenario()?.closed.length) {
      symbols.push(entry("closed", (context) => [1, 10, 19].forEach((x) => context.fillRect(x, 9, 5, 1.5))));
    }
    byId("legend").replaceChildren(heading, ...rows, document.createElement("hr"), ...symbols);
  }

  function refresh() {
    fillSelect(byId("quantity"), Object.keys(layers()).map((quantity) => [quantity, titleOf(quantity)]));
    drawLegend();
    draw();
  }

  function fit() {
    const box = canvas.getBoundingClientRect();
    let width = 1, height = 1;
    for (let at = 0; at < points.length; at += 2) [width, height] = [Math.max(width, points[at]), Math.max(height, points[at + 1])];
    const margin = nodeCount <= MOST_LABELLED ? 110 : 40;
    const scale = Math.min((box.width - margin) / width, (box.height - margin) / height);
    Object.assign(view, { width: box.width, height: box.height, x: width / 2, y: height / 2, scale, whole: scale });
  }

  function nearest(x, y) {
    let best = null, gap = 9;
    for (let node = 0; node < nodeCount; node++) {
      const [a, b] = nodeAt(node), distance = Math.hypot(a - x, b - y);
      if (distance < gap) [best, gap] = [{ isNode: true, at: node }, distance];
    }
    if (best) return best;
    for (let link = 0; link < linkCount; link++) {
      const path = line(link);
      for (let at = 1; at < path.length; at++) {
        const [a, b] = path[at - 1], [dx, dy] = [path[at][0] - a, path[at][1] - b];
        const along = Math.max(0, Math.min(1, ((x - a) * dx + (y - b) * dy) / (dx * dx + dy * dy || 1)));
        const distance = Math.hypot(a + along * dx - x, b + along * dy - y);
        if (distance < gap) [best, gap] = [{ isNode: false, at: link }, distance];
      }
    }
    return best;
  }

  function describe({ isNode, at }) {
    const kind = isNode ? nodeKind(at) : DATA.valveTypes[at - counts.pipes - counts.pumps] ?? linkKind(at);
    const facts = isNode
      ? [["Elevation", DATA.elevation[at], DATA.units.length], ["Demand", scenario()?.demand?.[at], DATA.units.flow]]
      : [["Length", DATA.length[at], DATA.units.length], ["Flow", scenario()?.flow[at], DATA.units.flow]];
    for (const [quantity, layer] of Object.entries(layers())) {
      if (DATA.onNodes.includes(quantity) === isNode) facts.push([titleOf(quantity), layer.values[at], layer.unit]);
    }
    const name = isNode ? DATA.nodes[at] : `${DATA.links[at]}, ${DATA.nodes[start[at]]} to ${DATA.nodes[end[at]]}`;
    const known = facts.filter(([, value]) => value !== null && value !== undefined);
    return [`${kind} ${name}`, ...known.map(([title, value, unit]) => `${title}: ${number(value)} ${unit}`)].join("\n");
  }

  canvas.addEventListener("pointerdown", (event) => {
    drag = event;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointerup", () => (drag = null));
  canvas.addEventListener("pointerleave", () => (byId("tip").hidden = true));
  canvas.addEventListener("pointermove", (event) => {
    const tip = byId("tip"), found = drag ? null : nearest(event.offsetX, event.offsetY);
    tip.hidden = !found;
    if (found) {
      tip.textContent = describe(found);
      tip.style.left = `${Math.max(0, Math.min(event.offsetX + 14, view.width - tip.offsetWidth))}px`;
      tip.style.top = `${event.offsetY + (event.offsetY > view.height / 2 ? -tip.offsetHeight - 14 : 14)}px`;
    }
    if (!drag) return;
    view.x -= (event.clientX - drag.clientX) / view.scale;
    view.y += (event.clientY - drag.clientY) / view.scale;
    drag = event;
    redraw();
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const scale = Math.max(view.whole / 2, Math.min(view.whole * 5000, view.scale * (event.deltaY < 0 ? 1.3 : 1 / 1.3)));
    view.x += (event.offsetX - view.width / 2) * (1 / view.scale - 1 / scale);
    view.y -= (event.offsetY - view.height / 2) * (1 / view.scale - 1 / scale);
    view.scale = scale;
    redraw();
  }, { passive: false });

  const refit = () => {
    fit();
    draw();
  };
  byId("fit").addEventListener("click", refit);
  window.addEventListener("resize", refit);
  byId("scenario").addEventListener("change", refresh);
  byId("quantity").addEventListener("change", refresh);

  function choose(name, quantity) {
    if (DATA.scenarios.some((one) => one.name === name)) byId("scenario").value = name;
    refresh();
    const available = quantity in layers() ? quantity : quantity.replace("max_", "");
    if (available in layers()) byId("quantity").value = available;
    refresh();
  }

  function show(isNode, at) {
    marked = at < 0 ? null : { isNode, at };
    if (marked && nodeCount > MOST_LABELLED) {
      const [a, b] = isNode ? [at, at] : [start[at], end[at]];
      [view.x, view.y] = [0, 1].map((axis) => (points[2 * a + axis] + points[2 * b + axis]) / 2);
      view.scale = view.whole * Math.sqrt(nodeCount / 30);
    } else fit();
    draw();
  }

  fillSelect(byId("scenario"), DATA.scenarios.map(({ name }) => [name, name]));
  byId("map-note").textContent = DATA.note;
  fit();
  refresh();
  return { choose, show };
})();
