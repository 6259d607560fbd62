// Which boundary is on top in each cell of a coarse grid. The agencies' labels are placed by it.
import { TILE_SIZE } from "./tile-drawing.js";

export const CELL_SIZE = 8;
const CELLS_ACROSS_TILE = TILE_SIZE / CELL_SIZE;

/** Return the area that is drawn last at the centre of each of a tile's cells, row by row. */
export function findTopAreas(areas) {
  const cells = Array(CELLS_ACROSS_TILE ** 2).fill(null);
  for (const { agency, label, hue, paths } of areas) {
    const area = { agency, label, hue };
    for (const [row, crossings] of findCrossings(paths)) {
      // A row is inside the area from each odd crossing to the next.
      crossings.sort((a, b) => a - b);
      const start = row * CELLS_ACROSS_TILE;
      for (let index = 0; index < crossings.length; index += 2) {
        cells.fill(area, start + crossings[index], start + crossings[index + 1]);
      }
    }
  }
  return cells;
}

/** Return the first row or column whose centre is beyond a coordinate. */
function cellAfter(coordinate) {
  return Math.min(CELLS_ACROSS_TILE, Math.max(0, Math.round(coordinate / CELL_SIZE)));
}

/** Return a Map from each row to the columns at which the rings cross its centre line. */
function findCrossings(rings) {
  const crossings = new Map();
  for (const ring of rings) {
    for (let index = 1; index < ring.length; index += 1) {
      const [from, to] = [ring[index - 1], ring[index]];
      const endRow = cellAfter(Math.max(from.y, to.y));
      for (let row = cellAfter(Math.min(from.y, to.y)); row < endRow; row += 1) {
        const share = ((row + 0.5) * CELL_SIZE - from.y) / (to.y - from.y);
        if (!crossings.has(row)) crossings.set(row, []);
        crossings.get(row).push(cellAfter(from.x + share * (to.x - from.x)));
      }
    }
  }
  return crossings;
}

/**
 * Return the cells in `view`, which is a box of the world's pixels, that have an area. Each is
 * { area, centre, depth }, where `depth` is its distance from its agency's border or the view's.
 * Each of `tiles` has its `coords`, and its result from `findTopAreas` as `topAreas`.
 */
export function listCellsInView(view, tiles) {
  const topAreasOf = (x, y) =>
    tiles.find(({ coords }) => coords.x === x && coords.y === y)?.topAreas;
  const first = view.min.divideBy(CELL_SIZE).ceil();
  const { x: columns, y: rows } = view.max.divideBy(CELL_SIZE).floor().subtract(first);
  const grid = [];
  for (let y = first.y; y < first.y + rows; y += 1) {
    const row = [];
    for (let x = first.x; x < first.x + columns; x += 1) {
      const tile = topAreasOf(Math.floor(x / CELLS_ACROSS_TILE), Math.floor(y / CELLS_ACROSS_TILE));
      const area = tile?.[(y % CELLS_ACROSS_TILE) * CELLS_ACROSS_TILE + (x % CELLS_ACROSS_TILE)];
      const centre = L.point(x + 0.5, y + 0.5).multiplyBy(CELL_SIZE);
      row.push(area && { area, centre, depth: Infinity });
    }
    grid.push(row);
  }
  // This is the chamfer distance transform: one pass from each of two opposite corners.
  spreadDepths(grid);
  spreadDepths(grid.toReversed().map((row) => row.toReversed()));
  return grid.flat().filter(Boolean);
}

function spreadDepths(grid) {
  grid.forEach((row, y) => {
    const above = grid[y - 1] ?? [];
    row.forEach((cell, x) => {
      if (!cell) return;
      const depthOf = (other) => (other?.area.agency === cell.area.agency ? other.depth : 0);
      const straight = Math.min(depthOf(row[x - 1]), depthOf(above[x]));
      const diagonal = Math.min(depthOf(above[x - 1]), depthOf(above[x + 1]));
      cell.depth = Math.min(cell.depth, straight + 1, diagonal + Math.SQRT2);
    });
  });
}
