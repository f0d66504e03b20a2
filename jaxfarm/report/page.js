// The map and a sweep's front, drawn by Plotly from what chart_data.py wrote.
"use strict";

const { map, sweep } = JSON.parse(document.getElementById("data").textContent);
const { colours } = map;
const [low, high] = map.view;
const PRINT_WIDTH = 670; // pixels across A4 or Letter, within the margins
const CROWDED = 300; // turbines beyond which the baseline starts hidden
const CONFIG = {
  scrollZoom: true,
  doubleClick: "reset",
  showTips: false,
  displaylogo: false,
  displayModeBar: true,
  modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
};

// Plotly reads tags and entities in every text, so a name must pass through this.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const fixed = (value, decimals) =>
  value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
const km = (metres) => metres.map((each) => (each === null ? null : each / 1000));
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const angle = (degrees, plus, minus) => `${Math.abs(degrees).toFixed(5)}° ${degrees < 0 ? minus : plus}`;
const position = (x, y) => `x ${x.toFixed(0)} m, y ${y.toFixed(0)} m`;

// Traces

const trace = (points, more) => ({ type: "scatter", x: km(points.x), y: km(points.y), hoverinfo: "skip", ...more });
const line = (points, name, style, more) =>
  trace(points, { name, mode: "lines", line: { simplify: false, ...style }, ...more });
// A marker's size is `meta` times that of a turbine, which follows the zoom.
const markers = (points, name, size, marker, more) => trace(points, { name, mode: "markers", meta: size, marker, ...more });
const colourBar = (label, place) => ({
  title: { text: plain(label), side: "right" },
  thickness: 12,
  outlinewidth: 0,
  ...place,
});
const BARS = map.underlays.length ? { len: 0.5 } : { len: 0.8 };

function area(shape, name, fillcolor) {
  if (!shape) return [];
  const edge = line(shape.edge, name, { color: colours.muted, width: 1 }, { legendgroup: name });
  const filling = { legendgroup: name, showlegend: false, fill: "toself", fillcolor };
  return fillcolor ? [line(shape.fill, name, { width: 0 }, filling), edge] : [edge];
}

function underlay(ground, index) {
  const [least, most] = ground.limits;
  const scale = { colorscale: colours.ground, colorbar: colourBar(ground.label, { ...BARS, y: 0.25 }) };
  const layer = { name: ground.name, showlegend: true, visible: index ? "legendonly" : true };
  if (!ground.scattered) {
    return trace(ground, { type: "heatmap", z: ground.values, zmin: least, zmax: most, ...scale, ...layer });
  }
  const marker = { symbol: "square", color: ground.values, cmin: least, cmax: most, ...scale };
  marker.line = { color: colours.muted, width: 0.5 };
  return markers(ground, ground.name, 1.8, marker, layer);
}

function colouring(by) {
  const values = map.turbines[by];
  const [least, most] = [Math.min, Math.max].map((extreme) => values.reduce((a, b) => extreme(a, b)));
  const isLoss = by === "loss";
  return {
    color: values,
    cmin: isLoss ? Math.floor(least) : 0.999 * least,
    cmax: isLoss ? Math.max(most, Math.floor(least) + 1) : 1.001 * most,
    colorscale: colours.turbines,
    reversescale: !isLoss,
    colorbar: colourBar(isLoss ? `${map.lossName} (%)` : "energy (GWh a year)", { ...BARS, y: 1 - BARS.len / 2 }),
  };
}

function turbines() {
  const { x, y, energy, loss, rotor, type, degrees } = map.turbines;
  const hovertext = x.map((_, i) =>
    [
      `<b>Turbine ${i + 1}</b>${type ? `, ${plain(map.typeNames[type[i]])}` : ""}`,
      `${energy[i].toFixed(3)} GWh a year`,
      `${map.lossName} ${loss[i].toFixed(2)}%`,
      position(x[i], y[i]),
      ...(degrees ? [`${angle(degrees[i][1], "N", "S")}, ${angle(degrees[i][0], "E", "W")}`] : []),
    ].join("<br>"),
  );
  const marker = { ...colouring("loss"), opacity: 1, line: { width: 0 } };
  return markers(map.turbines, "turbines", type ? rotor : 1, marker, { hovertext, hoverinfo: "text" });
}

function siteLayers(grounds) {
  const isCovered = grounds.some((each) => each.type === "heatmap");
  return [
    ...area(map.site, "site", isCovered ? null : colours.water),
    ...grounds,
    ...area(map.obstacles, "obstacles", "rgba(135, 149, 161, 0.3)"),
    map.neighbours && markers(map.neighbours, "neighbours", 0.8, { symbol: "x", color: colours.muted }),
  ].filter(Boolean);
}

function mapLayers() {
  const isCrowded = map.turbines.x.length > CROWDED;
  const cable = ([size, paths], rank) => {
    const style = { color: colours.ink, width: (1 + 1.2 * rank) * (isCrowded ? 0.5 : 1) };
    return line(paths, `cables, ${size}`, style, { opacity: 0.75 });
  };
  const ring = (color) => ({ symbol: "circle-open", color });
  const square = { symbol: "square", size: 11, color: "white", line: { color: colours.ink, width: 1.5 } };
  return [
    ...siteLayers(map.underlays.map(underlay)),
    ...map.cables.map(cable),
    map.baseline &&
      markers(map.baseline, plain(map.baselineName), 1.1, ring("#5b6b79"), { visible: isCrowded ? "legendonly" : true }),
    map.staying && markers(map.staying, "must stay", 1.6, ring(colours.accent)),
    map.substations && trace(map.substations, { name: "substations", mode: "markers", marker: square }),
    turbines(),
  ].filter(Boolean);
}

// Charts

const charts = [];

function axis(title, more) {
  const frame = { showline: true, mirror: true, linecolor: "#d5dee6", gridcolor: "#eef2f5", zeroline: false };
  return { title: { text: plain(title) }, exponentformat: "none", separatethousands: true, automargin: true, ...frame, ...more };
}

// `shape` is the chart's height over its width, and `share` its part of a printed page's width.
function chart(id, traces, layout, shape, share) {
  const element = document.getElementById(id);
  element.closest("figure").hidden = false;
  const size = (width) => ({ width, height: clamp(shape * width, 340, 760) });
  const common = {
    font: { family: "system-ui, sans-serif", color: colours.ink },
    margin: { l: 55, r: 10, t: 30, b: 45 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", itemsizing: "constant", traceorder: "normal" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: colours.muted, font: { color: colours.ink }, align: "left" },
    dragmode: "pan",
  };
  Plotly.newPlot(element, traces, { ...common, ...layout, ...size(element.clientWidth) }, CONFIG);
  charts.push({ element, size, share });
  return element;
}

function mapChart(id, traces, layout, shape, share) {
  const range = (along) => km([low[along], high[along]]);
  const axes = {
    xaxis: axis("east (km)", { range: range(0) }),
    yaxis: axis("north (km)", { range: range(1), scaleanchor: "x" }),
  };
  const element = chart(id, traces, { ...axes, ...layout }, shape, share);
  const sized = traces.flatMap((each, index) => (each.meta ? [index] : []));
  let drawn = null;
  const followZoom = () => {
    const [west, east] = element.layout.xaxis.range;
    const across = element.querySelector(".nsewdrag").getAttribute("width");
    const size = Math.round(clamp((0.6 * across * map.apart) / (1000 * (east - west)), 3, 15));
    if (size === drawn) return;
    drawn = size;
    const times = (meta) => (Array.isArray(meta) ? meta.map((each) => each * size) : meta * size);
    Plotly.restyle(element, { "marker.size": sized.map((index) => times(traces[index].meta)) }, sized);
  };
  element.on("plotly_relayout", followZoom);
  followZoom();
  return element;
}

function drawMap() {
  const shape = clamp((0.85 * (high[1] - low[1])) / (high[0] - low[0]) + 0.1, 0.45, 0.8);
  const element = mapChart("map", mapLayers(), {}, shape, 1);
  const choice = document.getElementById("colour-by");
  const recolour = () => {
    const changes = Object.entries(colouring(choice.value)).map(([key, value]) => [`marker.${key}`, [value]]);
    Plotly.restyle(element, Object.fromEntries(changes), element.data.length - 1);
  };
  choice.addEventListener("change", recolour);
  if (choice.value !== "loss") recolour(); // a reloaded page keeps the choice
}

// A sweep

function settingsOf(member) {
  const settings = [];
  for (const [key, values] of [...sweep.axes].reverse()) {
    const value = values[member % values.length];
    settings.unshift(`${key} = ${typeof value === "number" ? Number(value.toPrecision(10)) : value}`);
    member = Math.floor(member / values.length);
  }
  return settings.join(", ");
}

const figuresOf = (member) =>
  `${fixed(sweep.count[member], 0)} turbines, ${fixed(sweep.energy[member], 2)} GWh a year, ` +
  `efficiency ${sweep.efficiency[member].toFixed(2)}%`;

function layoutOf(member) {
  const bytes = Uint8Array.from(atob(sweep.layouts[member] ?? ""), (each) => each.charCodeAt(0));
  const steps = new DataView(bytes.buffer);
  const [x, y] = [0, 1].map((along) =>
    Array.from({ length: bytes.length / 4 }, (_, i) => {
      const share = steps.getUint16(4 * i + 2 * along, true) / sweep.lastStep;
      return low[along] + share * (high[along] - low[along]);
    }),
  );
  return { x: km(x), y: km(y), hovertext: x.map((_, i) => `<b>Turbine ${i + 1}</b><br>${position(x[i], y[i])}`) };
}

function drawSweep() {
  const at = (members) => ({ x: members.map((i) => sweep.x[i]), y: members.map((i) => sweep.energy[i]) });
  const points = (members, name, marker) => ({
    ...at(members),
    name,
    mode: "markers",
    marker,
    customdata: members,
    hovertext: members.map((i) => `<b>${plain(settingsOf(i))}</b><br>${figuresOf(i)}`),
    hoverinfo: "text",
  });
  const all = sweep.x.map((_, i) => i);
  const size = all.length > CROWDED ? 5 : 8;
  const withoutLayout = all.filter((i) => !(i in sweep.layouts));
  const traces = [
    { ...at(sweep.front), name: "front", mode: "lines", line: { color: colours.ink, width: 1.5 }, hoverinfo: "skip" },
    points(withoutLayout, "only in sweep.nc", { size, color: colours.muted, symbol: "circle-open" }),
    points(Object.keys(sweep.layouts).map(Number), "members", { size, color: colours.ink }),
    points([sweep.saved], "saved", { size: 14, color: colours.accent, symbol: "star" }),
  ].filter((each) => each.x.length);
  const front = chart("front", traces, { xaxis: axis(sweep.label), yaxis: axis("AEP (GWh a year)") }, 0.95, 0.48);
  const dots = markers({ x: [], y: [] }, "turbines", 1, { color: colours.ink }, { hoverinfo: "text" });
  const plan = mapChart("member", [...siteLayers([]), dots], { showlegend: false }, 0.95, 0.48);

  const show = (member) => {
    const { x, y, hovertext } = layoutOf(member);
    Plotly.restyle(plan, { x: [x], y: [y], hovertext: [hovertext] }, plan.data.length - 1);
    const anchor = { xsizemode: "pixel", ysizemode: "pixel", xanchor: sweep.x[member], yanchor: sweep.energy[member] };
    const ring = { type: "circle", x0: -10, x1: 10, y0: -10, y1: 10, line: { color: colours.accent }, ...anchor };
    Plotly.relayout(front, { shapes: [ring] });
    const missing = member in sweep.layouts ? "" : " Its layout is only in sweep.nc.";
    document.getElementById("member-name").textContent = `${settingsOf(member)}: ${figuresOf(member)}.${missing}`;
  };
  front.on("plotly_click", (event) => show(event.points[0].customdata));
  show(sweep.saved);
}

function fit(widthOf) {
  for (const each of charts) {
    const width = widthOf(each);
    if (width && width !== each.element.layout.width) Plotly.relayout(each.element, each.size(width));
  }
}

drawMap();
if (sweep) drawSweep();
let isPrinting = false;
const fitScreen = () => isPrinting || fit((each) => each.element.clientWidth);
addEventListener("resize", fitScreen);
addEventListener("beforeprint", () => {
  isPrinting = true;
  fit((each) => each.share * PRINT_WIDTH);
});
addEventListener("afterprint", () => {
  isPrinting = false;
  fitScreen();
});
