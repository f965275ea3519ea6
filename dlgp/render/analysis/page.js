// Drawing a view, and the side panel. All text is set as text, never as markup.

const BOX = { width: 146, height: 20, across: 180, down: 26, margin: 24 };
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
  if (box.length === 1) return `${data.labels[box[0]]} ${head}`;
  if (box.every((rule) => componentOf[rule] === componentOf[box[0]])) return `${count(box.length, "rule")}, a cycle`;
  const oneHead = box.every((rule) => data.heads[rule] === data.heads[box[0]]);
  return oneHead ? `${box.length.toLocaleString("en")} × ${head}` : count(box.length, "rule");
}

function coloursOf(box) {
  const component = componentOf[box[0]];
  if (box.some((rule) => componentOf[rule] !== component)) return { fill: "#eceff5", stroke: "#566074" };
  const hue = (component * 137.508) % 360;
  if (onCycle(box[0])) return { fill: `hsl(${hue} 85% 72%)`, stroke: `hsl(${hue} 70% 30%)` };
  return { fill: `hsl(${hue} 60% 96%)`, stroke: `hsl(${hue} 30% 70%)` };
}

function drawNode(box, { x, y }) {
  const caption = captionOf(box);
  const folded = box.length > 1;
  const node = svg(
    "g",
    { class: folded ? "node fold" : "node", transform: `translate(${x} ${y})`, tabindex: 0, role: "button" },
    svg("title", {}, folded ? caption : data.texts[box[0]]),
    svg("rect", { width: BOX.width, height: BOX.height, rx: 4, ...coloursOf(box) }),
    svg("text", { x: 6, y: BOX.height / 2 }, caption.length > 20 ? caption.slice(0, 19) + "…" : caption),
  );
  if (!folded) node.dataset.rule = box[0];
  node.onclick = () => (folded ? unfold(box, caption) : select(box[0]));
  node.onkeydown = (event) => event.key === "Enter" && node.onclick();
  return node;
}

function curve(from, to) {
  const [x1, y1, y2] = [from.x + BOX.width, from.y + BOX.height / 2, to.y + BOX.height / 2];
  if (from === to) return `M${x1} ${y1 - 5}c22 -12 22 22 0 10`;
  if (from.x === to.x) return `M${x1} ${y1}C${x1 + 36} ${y1} ${x1 + 36} ${y2} ${x1} ${y2}`;
  // An edge that runs back leaves by the left side, and keeps clear of the one that runs forth.
  const [start, end, shift] = from.x < to.x ? [x1, to.x, 0] : [from.x, to.x + BOX.width, 6];
  const middle = (start + end) / 2;
  return `M${start} ${y1 + shift}C${middle} ${y1 + shift} ${middle} ${y2 + shift} ${end} ${y2 + shift}`;
}

function draw() {
  const { columns, caption } = views.at(-1);
  const rows = Math.max(0, ...columns.map((column) => column.length));
  const points = new Map();
  columns.forEach((column, across) =>
    column.forEach((box, row) => {
      const y = BOX.margin + ((row + 0.5) * (rows / column.length) - 0.5) * BOX.down;
      points.set(box, { x: BOX.margin + across * BOX.across, y });
    }),
  );
  const nodes = new Map([...points].map(([box, point]) => [box, drawNode(box, point)]));
  const edges = linksOf([...points.keys()]).map(([from, to]) => {
    return { from, to, path: svg("path", { class: "edge", d: curve(points.get(from), points.get(to)) }) };
  });
  drawn = { nodes, edges, width: BOX.margin + columns.length * BOX.across, height: 2 * BOX.margin + rows * BOX.down };
  byId("nodes").replaceChildren(...nodes.values());
  byId("edges").replaceChildren(...edges.map((edge) => edge.path));
  byId("drawing").setAttribute("viewBox", `0 0 ${drawn.width} ${drawn.height}`);
  byId("caption").textContent = caption;
  byId("back").disabled = views.length === 1;
  highlight(null);
  zoom(Math.max(fitting(), 0.7));
}

function fitting() {
  const canvas = byId("canvas");
  return Math.min(1.4, (canvas.offsetWidth - 20) / drawn.width, (canvas.offsetHeight - 20) / drawn.height);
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
  fill(
    html("h2", "", data.labels[rule]),
    html("p", "quiet", [data.places[rule], stage && `in the plan: ${stage[0]}`].filter(Boolean).join(" · ")),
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
  fill(
    html("h2", "", "The whole set"),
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
