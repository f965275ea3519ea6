// Drawing a view, and the side panel. All text is set as text, never as markup.

const MARGIN = 16;
const GAP = 30;
const LINE = 13;
const LETTER = 7.3; // the width of one in the boxes' font
const SMALLEST = { across: 170, down: 24 };
const LARGEST = { width: 340, lines: 5 };
const COLOURS = {
  chase: { fill: "#d7e7fb", stroke: "#1d4e89" },
  "guarded method": { fill: "#fdeccb", stroke: "#8a5a00" },
  rewrite: { fill: "#d6f1df", stroke: "#17633a" },
  "to blame": { fill: "#fbd9d6", stroke: "#9b1c1c" },
  "not planned": { fill: "#eceff5", stroke: "#566074" },
};
const fateOf = allRules.map(() => "not planned");
for (const [fate, rules] of [["to blame", data.blame], ...data.plan]) rules.forEach((rule) => (fateOf[rule] = fate));
let size = { width: 0, height: 0, lines: 1 };
const PAGE_OF_RULES = 40;
const byId = (id) => document.getElementById(id);
const views = [];
let drawn = { nodes: new Map(), edges: [], width: 1, height: 1, scale: 1 };

function html(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS(byId("drawing").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const link = (text, onclick) => Object.assign(html("button", "link", text), { onclick });

function captionOf(box) {
  const head = localName(data.heads[box[0]]);
  if (box.every((rule) => componentOf[rule] === componentOf[box[0]])) return `${count(box.length, "rule")}, a cycle`;
  const oneHead = box.every((rule) => data.heads[rule] === data.heads[box[0]]);
  const range = `${count(box.length, "rule")}, ${head} … ${localName(data.heads[box.at(-1)])}`;
  return oneHead ? `${box.length.toLocaleString("en")} × ${head}` : range;
}

// A rule as it is written, but with the last parts of its names.
function shortText(rule) {
  const name = /"(?:[^"\\]|\\.)*"|<[^<>\s]*>|[\w.-]*:(?!-)[\w.-]*\w/g;
  return data.texts[rule].replace(name, (found) => (found[0] === '"' ? found : localName(found)));
}

// The lines that fit a box. A rule that is too long loses its variables, and then its end.
function linesOf(box) {
  const letters = Math.floor((size.width - 10) / LETTER);
  const broken = (text) => text.match(new RegExp(`\\S.{0,${letters - 1}}(?=\\s|$)|\\S{1,${letters}}`, "g")) ?? [];
  const whole = box.length === 1 ? shortText(box[0]) : captionOf(box);
  const labelled = box.length === 1 ? [`[${data.labels[box[0]]}] ${whole}`] : [];
  const texts = [...labelled, whole, whole.replace(/\([^()]*\)/g, "")];
  const fitting = texts.map(broken).find((lines) => lines.length <= size.lines);
  if (fitting) return fitting;
  const lines = broken(texts.at(-1));
  return [...lines.slice(0, size.lines - 1), lines.slice(size.lines - 1).join(" ").slice(0, letters - 1) + "…"];
}

function coloursOf(box) {
  const fates = new Set(box.map((rule) => fateOf[rule]));
  const colours = COLOURS[fates.has("to blame") ? "to blame" : fates.size > 1 ? "not planned" : fateOf[box[0]]];
  return { ...(colours ?? COLOURS["not planned"]), "stroke-width": box.every(onCycle) ? 2.5 : 0.8 };
}

function drawNode(box, { x, y }) {
  const caption = captionOf(box);
  const lines = linesOf(box);
  const top = (size.height - (lines.length - 1) * LINE) / 2;
  const folded = box.length > 1;
  const node = svg(
    "g",
    { class: folded ? "node fold" : "node", transform: `translate(${x} ${y})`, tabindex: 0, role: "button" },
    svg("title", {}, folded ? caption : `[${data.labels[box[0]]}] ${data.texts[box[0]]}`),
    svg("rect", { width: size.width, height: size.height, rx: 4, ...coloursOf(box) }),
    ...lines.map((line, at) => svg("text", { x: 5, y: top + at * LINE }, line)),
  );
  if (!folded) node.dataset.rule = box[0];
  node.onclick = () => (folded ? unfold(box, caption) : select(box[0]));
  node.onkeydown = (event) => event.key === "Enter" && node.onclick();
  return node;
}

function curve(from, to) {
  const [x1, y1, y2] = [from.x + size.width, from.y + size.height / 2, to.y + size.height / 2];
  if (from === to) return `M${x1} ${y1 - 5}c22 -12 22 22 0 10`;
  if (from.x === to.x) return `M${x1} ${y1}C${x1 + 36} ${y1} ${x1 + 36} ${y2} ${x1} ${y2}`;
  // An edge that runs back leaves by the left side, and keeps clear of the one that runs forth.
  const [start, end, shift] = from.x < to.x ? [x1, to.x, 0] : [from.x, to.x + size.width, 6];
  const middle = (start + end) / 2;
  return `M${start} ${y1 + shift}C${middle} ${y1 + shift} ${middle} ${y2 + shift} ${end} ${y2 + shift}`;
}

function draw() {
  const { caption } = views.at(-1);
  const [room, headroom] = [byId("canvas").offsetWidth, byId("canvas").offsetHeight].map((all) => all - 2 * MARGIN - 4);
  const most = (space, step) => Math.max(1, Math.floor(space / step));
  // Few rules get wide boxes, and tall columns wrap before they lose their second line.
  const boxes = views.at(-1).columns.flat().length;
  const mostColumns = most(room, boxes > 40 ? SMALLEST.across : 1.5 * SMALLEST.across);
  const columns = packed(views.at(-1).columns, mostColumns, most(headroom, 2 * SMALLEST.down));
  const rows = Math.max(1, ...columns.map((column) => column.length));
  const [across, down] = [room / Math.max(1, columns.length), Math.max(SMALLEST.down, headroom / rows)];
  const lines = Math.min(LARGEST.lines, most(down - 6, LINE));
  size = { width: Math.min(LARGEST.width, across - GAP), height: lines * LINE + (lines > 1 ? 3 : 6), lines };
  const points = new Map();
  columns.forEach((column, at) =>
    column.forEach((box, row) => {
      const y = MARGIN + (row + 0.5) * (rows / column.length) * down - size.height / 2;
      points.set(box, { x: MARGIN + (at + 0.5) * across - size.width / 2, y });
    }),
  );
  const nodes = new Map([...points].map(([box, point]) => [box, drawNode(box, point)]));
  const edges = linksOf([...points.keys()]).map(([from, to]) => {
    return { from, to, path: svg("path", { class: "edge", d: curve(points.get(from), points.get(to)) }) };
  });
  drawn = { nodes, edges, width: 2 * MARGIN + room, height: 2 * MARGIN + rows * down };
  byId("nodes").replaceChildren(...nodes.values());
  byId("edges").replaceChildren(...edges.map((edge) => edge.path));
  byId("drawing").setAttribute("viewBox", `0 0 ${drawn.width} ${drawn.height}`);
  byId("drawing").classList.toggle("sparse", edges.length < 60);
  byId("caption").textContent = caption;
  byId("back").disabled = views.length === 1;
  highlight(null);
  zoom(1);
}

function fitting() {
  const canvas = byId("canvas");
  return Math.min((canvas.offsetWidth - 4) / drawn.width, (canvas.offsetHeight - 4) / drawn.height);
}

function zoom(scale) {
  drawn.scale = scale;
  byId("drawing").setAttribute("width", drawn.width * scale);
  byId("drawing").setAttribute("height", drawn.height * scale);
}

function highlight(selected) {
  const near = new Set([selected]);
  for (const { from, to, path } of drawn.edges) {
    if (path.classList.toggle("near", from === selected || to === selected)) near.add(from).add(to);
  }
  for (const [box, node] of drawn.nodes) {
    node.classList.toggle("near", near.has(box));
    node.classList.toggle("selected", box === selected);
  }
  byId("drawing").classList.toggle("focused", selected !== null);
}

function enter(columns, caption) {
  views.push({ columns, caption });
  draw();
}

function unfold(rules, caption) {
  enter(viewOf(rules), caption);
  fill(html("h2", "", caption), ruleList(rules));
}

function select(rule) {
  const ownBox = () => [...drawn.nodes.keys()].find((box) => box.length === 1 && box[0] === rule);
  if (!ownBox()) surround(rule);
  highlight(ownBox());
  drawn.nodes.get(ownBox()).scrollIntoView({ block: "nearest", inline: "nearest" });
  describe(rule);
}

function surround(rule) {
  enter(neighbourhoodOf(rule), `${data.labels[rule]} and its neighbours`);
}

const fill = (...children) => byId("panel").replaceChildren(...children);

function ruleList(rules, noteOn = () => "") {
  const list = html("div", "");
  const showFrom = (start) => {
    for (const rule of rules.slice(start, start + PAGE_OF_RULES)) {
      list.append(link(`[${data.labels[rule]}] ${data.texts[rule]}`, () => select(rule)));
      if (noteOn(rule)) list.append(html("p", "quiet", noteOn(rule)));
    }
    const left = rules.length - start - PAGE_OF_RULES;
    if (left > 0) {
      const more = link(`Show more (${left.toLocaleString("en")} left)`, () => {
        more.remove();
        showFrom(start + PAGE_OF_RULES);
      });
      list.append(more);
    }
  };
  showFrom(0);
  return list;
}

function chips(classSet) {
  const [names, narrowest] = data.classSets[classSet];
  const chip = (name) => html("span", narrowest.includes(name) ? "chip yes" : "chip", name);
  return html("p", "", ...(names.length ? names.map(chip) : ["none"]));
}

function describe(rule) {
  const members = data.components[componentOf[rule]];
  const [sources, targets] = [sourcesOf(rule), targetsOf(rule)];
  const stage = data.plan.find(([, rules]) => rules.includes(rule));
  const stratum = (data.strata ?? []).findIndex(([rules]) => rules.includes(rule)) + 1;
  const remarks = [data.places[rule], stratum && `stratum ${stratum}`, stage && `in the plan: ${stage[0]}`];
  fill(
    html("h2", "", data.labels[rule]),
    html("p", "quiet", remarks.filter(Boolean).join(" · ")),
    html("code", "", data.texts[rule]),
    link("Draw its neighbours alone", () => {
      surround(rule);
      select(rule);
    }),
    html("h3", "", "Its classes, the narrowest in green"),
    chips(data.ruleClasses[rule]),
    ...(members.length > 1
      ? [html("h3", "", `Its component of ${members.length} rules`), chips(data.componentClasses[componentOf[rule]])]
      : []),
    html("h3", "", `Can be triggered by ${count(sources.length, "rule")}`),
    ruleList(sources, (source) => data.unifiers[`${source} ${rule}`]),
    html("h3", "", `Can trigger ${count(targets.length, "rule")}`),
    ruleList(targets, (target) => data.unifiers[`${rule} ${target}`]),
  );
}

function classRow([name, holds, ensures, witness]) {
  const row = html("div", "row", html("span", `chip ${holds}`, holds), `${name} `, html("span", "quiet", ensures));
  if (witness) {
    const why = html("summary", "quiet", witness);
    row.append(data.witnesses[name].length ? html("details", "", why, ruleList(data.witnesses[name])) : why);
  }
  return row;
}

function summarise() {
  highlight(null);
  const stages = data.plan.map(([method, rules], at) => {
    const caption = `${at + 1}. ${method}: ${count(rules.length, "rule")}`;
    return link(caption, () => unfold(rules, caption));
  });
  const strata = (data.strata ?? []).map(([rules, remark], at) => {
    const caption = `${at + 1}. ${count(rules.length, "rule")}: ${remark}`;
    return link(caption, () => unfold(rules, caption));
  });
  fill(
    html("h2", "", "The whole set"),
    ...(strata.length ? [html("h3", "", "Strata"), ...strata] : []),
    ...(stages.length ? [html("h3", "", "Plan"), ...stages] : []),
    ...(data.blame.length ? [html("h3", "", "Rules to blame"), ruleList(data.blame)] : []),
    html("h3", "", "Classes"),
    html("p", "quiet", data.note),
    ...data.table.map(classRow),
  );
}

function search() {
  const wanted = byId("search").value.trim().toLowerCase();
  if (!wanted) return summarise();
  const found = allRules.filter((rule) => `${data.labels[rule]} ${data.texts[rule]}`.toLowerCase().includes(wanted));
  fill(html("h2", "", `${count(found.length, "rule")} found`), ruleList(found));
}

byId("verdict").textContent = data.verdict;
for (const [name, holds, why] of data.properties) {
  const chip = html("span", `chip ${holds}`, `${name}: ${holds === "yes" ? `yes (${why})` : holds}`);
  byId("properties").append(Object.assign(chip, { title: why }));
}
for (const [fate, { fill, stroke }] of Object.entries(COLOURS).filter(([fate]) => fateOf.includes(fate))) {
  const key = html("span", "chip", fate);
  Object.assign(key.style, { background: fill, color: stroke });
  byId("colours").append(key);
}
window.onresize = draw;
byId("back").onclick = () => {
  views.pop();
  draw();
};
byId("smaller").onclick = () => zoom(drawn.scale / 1.25);
byId("larger").onclick = () => zoom(drawn.scale * 1.25);
byId("fit").onclick = () => zoom(fitting());
byId("summary").onclick = summarise;
byId("search").oninput = search;
enter(viewOf(allRules), `${count(allRules.length, "rule")} in ${count(data.components.length, "component")}`);
summarise();
