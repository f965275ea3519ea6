// The graph, and views of it. A view is a list of columns of boxes; a box holds one rule, or several that are folded.

const data = JSON.parse(document.getElementById("data").textContent);
const MAX_UNFOLDED = 200;
const MAX_COLUMNS = 10;
const MAX_FOLDED_ROWS = 14;

const allRules = data.labels.map((_, rule) => rule);
const targetsOf = (rule) => data.targets[data.ruleTargets[rule]];
const componentOf = [];
data.components.forEach((rules, component) => rules.forEach((rule) => (componentOf[rule] = component)));
const onCycle = (rule) => data.components[componentOf[rule]].length > 1 || targetsOf(rule).includes(rule);
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const localName = (name) => name.replace(/^<(.*)>$/, "$1").replace(/^.*[#/:](?=.)/, "");

function sourcesOf(rule) {
  const hits = data.targets.map((targets) => targets.includes(rule));
  return allRules.filter((source) => hits[data.ruleTargets[source]]);
}

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) {
    const name = key(item);
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name).push(item);
  }
  return [...groups].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, group]) => group);
}

function chunks(items, size) {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));
}

// The length of the longest path that leads to each rule's component. With `spread`, a component's rules fan out.
function depths(rules, spread) {
  const inView = new Set(rules);
  const start = new Map();
  const depth = new Map();
  for (const members of groupBy(rules, (rule) => componentOf[rule])) {
    const component = componentOf[members[0]];
    const first = start.get(component) ?? 0;
    for (const root of members) {
      const queue = depth.has(root) ? [] : [root];
      if (queue.length) depth.set(root, first);
      for (const rule of spread ? queue : []) {
        for (const target of targetsOf(rule)) {
          if (inView.has(target) && componentOf[target] === component && !depth.has(target)) {
            depth.set(target, depth.get(rule) + 1);
            queue.push(target);
          }
        }
      }
    }
    for (const rule of members) {
      for (const target of targetsOf(rule)) {
        const next = componentOf[target];
        if (next !== component) start.set(next, Math.max(start.get(next) ?? 0, depth.get(rule) + 1));
      }
    }
  }
  return depth;
}

// A rule that nothing triggers is drawn just before the first rule that it triggers, which shortens its edges.
function pullSourcesForward(rules, depth) {
  for (const rule of rules.filter((rule) => depth.get(rule) === 0 && !onCycle(rule))) {
    const later = targetsOf(rule).filter((target) => depth.has(target));
    if (later.length) depth.set(rule, Math.min(...later.map((target) => depth.get(target))) - 1);
  }
}

// At most `room` boxes for the rules: the largest groups get their own, and the rest share the last.
function fold(rules, room) {
  if (rules.length <= room) return rules.map((rule) => [rule]);
  const key = (rule) => (onCycle(rule) ? `c${componentOf[rule]}` : `h${data.heads[rule]}`);
  const groups = groupBy(rules, key).sort((a, b) => onCycle(b[0]) - onCycle(a[0]) || b.length - a.length);
  return groups.length <= room ? groups : [...groups.slice(0, room - 1), groups.slice(room - 1).flat()];
}

function viewOf(rules) {
  const few = rules.length <= MAX_UNFOLDED;
  const depth = depths(rules, few);
  if (few) pullSourcesForward(rules, depth);
  const layers = groupBy(rules, (rule) => depth.get(rule));
  if (few) return untangled(layers.map((layer) => layer.map((rule) => [rule])));
  if (layers.length === 1) {
    // Nothing in the graph tells these rules apart, so they are cut into runs in the order of their heads.
    const sorted = groupBy(rules, (rule) => data.heads[rule]).flat();
    return chunks(chunks(sorted, Math.max(MAX_UNFOLDED / 2, Math.ceil(rules.length / 60))), MAX_FOLDED_ROWS);
  }
  const bands = chunks(layers, Math.ceil(layers.length / MAX_COLUMNS));
  return untangled(bands.map((band) => fold(band.flat(), MAX_FOLDED_ROWS)));
}

function neighbourhoodOf(rule) {
  const targets = new Set(targetsOf(rule));
  const before = sourcesOf(rule).filter((source) => source !== rule && !targets.has(source));
  const after = [...targets].filter((target) => target !== rule);
  return [fold(before, 2 * MAX_FOLDED_ROWS), [[rule]], fold(after, 2 * MAX_FOLDED_ROWS)].filter((c) => c.length);
}

// The pairs of boxes that some edge joins.
function linksOf(boxes) {
  const boxOf = new Int32Array(allRules.length).fill(-1);
  boxes.forEach((rules, box) => rules.forEach((rule) => (boxOf[rule] = box)));
  return boxes.flatMap((rules, box) => {
    const reached = new Set();
    for (const shared of new Set(rules.map((rule) => data.ruleTargets[rule]))) {
      for (const target of data.targets[shared]) reached.add(boxOf[target]);
    }
    const isDrawn = (other) => other >= 0 && (other !== box || rules.length === 1);
    return [...reached].filter(isDrawn).map((other) => [rules, boxes[other]]);
  });
}

// Sort each column by the mean height of its boxes' neighbours, a few times over.
function untangled(columns) {
  const neighbours = new Map(columns.flat().map((box) => [box, []]));
  for (const [from, to] of linksOf(columns.flat())) {
    neighbours.get(from).push(to);
    neighbours.get(to).push(from);
  }
  const height = new Map();
  const measure = (column) => column.forEach((box, row) => height.set(box, (row + 0.5) / column.length));
  const pull = (box) => neighbours.get(box).reduce((sum, other) => sum + height.get(other), height.get(box));
  columns.forEach(measure);
  for (let sweep = 0; sweep < 8; sweep++) {
    for (const column of columns) {
      const mean = new Map(column.map((box) => [box, pull(box) / (neighbours.get(box).length + 1)]));
      measure(column.sort((a, b) => mean.get(a) - mean.get(b)));
    }
  }
  return columns;
}

// The same boxes in the same order, in at most so many columns. Tall columns wrap, and if need be all are dealt anew.
function packed(columns, mostColumns, mostRows) {
  const evenly = (boxes, parts) => chunks(boxes, Math.ceil(boxes.length / parts));
  const wrapped = columns.flatMap((column) => evenly(column, Math.ceil(column.length / mostRows)));
  return wrapped.length <= mostColumns ? wrapped : evenly(columns.flat(), mostColumns);
}

