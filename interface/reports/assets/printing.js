// On paper the chart takes as many pages as its rows need. Each has the axis, and says what is shown.
class Printing {
  // In pixels, of a sheet in landscape.
  static WIDTH = 1000;
  static HEIGHT = 600;

  constructor(chart) {
    addEventListener("beforeprint", () => chart.rows && this.lay(chart));
    addEventListener("afterprint", () => byId("sheets").replaceChildren());
  }

  // From where to where each page goes. Only a row that is taller than a page is divided.
  pages({ rows, height }) {
    const room = Printing.HEIGHT - Gantt.AXIS, pages = [];
    for (let top = 0; top < height; top = pages.at(-1)[1]) {
      const ends = rows.map((row) => row.top + row.height).filter((end) => end > top && end <= top + room);
      pages.push([top, ends.at(-1) ?? top + room]);
    }
    return pages;
  }

  lay(chart) {
    const pages = this.pages(chart), isZoomed = chart.from > chart.first || chart.to < chart.last;
    const limits = [
      isZoomed && `only ${timeText(chart.from)} to ${timeText(chart.to)}`,
      chart.order !== null && `only the order ${chart.order}`,
      choice.filter && `only what matches ${choice.filter}`,
    ];
    byId("sheets").replaceChildren(...pages.map(([top, bottom], at) => {
      const visible = bottom - top + Gantt.AXIS, canvas = make("canvas", { width: 2 * Printing.WIDTH, height: 2 * visible }), pen = canvas.getContext("2d");
      pen.scale(2, 2);
      Object.assign(Object.create(chart), { pen, visible, width: Printing.WIDTH, overlay() {} }).draw(top);
      return make("figure", {}, make("figcaption", {}, [data.title, `chart ${at + 1} of ${pages.length}`, ...limits].filter(Boolean).join(" · ")), canvas);
    }));
  }
}
