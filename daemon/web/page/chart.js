// Axes, scales and the frame that the charts share.

import { cardWidth, html, svg } from "./dom.js";
import { brief } from "./words.js";

const HEIGHT = 170;
const MARGIN = { left: 44, right: 12, top: 10, bottom: 24 };
const PAIR_FROM = 760;
const PAIR_GAP = 24;

// Charts come in pairs: side by side if there is room.
function chartWidth() {
  const width = cardWidth();
  return width >= PAIR_FROM ? Math.floor((width - PAIR_GAP) / 2) : width;
}

export const chartPair = (...charts) => html("div", { class: "pair" }, charts);

export function linearAxis(most, leastStep = 1) {
  const rough = Math.max(most / 4, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const steps = Math.max(1, Math.ceil(most / step));
  return {
    share: (value) => value / (steps * step),
    ticks: Array.from({ length: steps + 1 }, (_, i) => [i * step, brief(i * step)]),
  };
}

// Keeps a threshold of 10 in sight beside a peak of thousands.
export function logAxis(most) {
  const powers = Math.ceil(Math.log10(most));
  const values = [0, ...Array.from({ length: powers }, (_, i) => 10 ** (i + 1))];
  return {
    share: (value) => Math.log1p(value) / Math.log1p(10 ** powers),
    ticks: values.map((value) => [value, brief(value)]),
  };
}

export function frame(across, up) {
  const width = chartWidth();
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, HEIGHT - MARGIN.bottom];
  const x = (value) => Math.round(10 * (left + across.share(value) * (right - left))) / 10;
  const y = (value) => Math.round(10 * (bottom - up.share(value) * (bottom - top))) / 10;
  const axes = () =>
    svg(
      "g",
      { class: "axes" },
      up.ticks.map(([value, text]) => [
        svg("line", { x1: left, x2: right, y1: y(value), y2: y(value) }),
        svg("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, text),
      ]),
      across.ticks.map(([value, text]) =>
        svg(
          "text",
          { x: x(value), y: HEIGHT - 6, "text-anchor": x(value) > right - 16 ? "end" : "middle" },
          text,
        ),
      ),
    );
  const draw = (title, attributes, ...marks) =>
    html(
      "figure",
      {},
      html("figcaption", {}, title),
      svg(
        "svg",
        { width, height: HEIGHT, role: "img", "aria-label": title, ...attributes },
        axes(),
        marks,
      ),
    );
  return { x, y, left, right, top, bottom, draw };
}
