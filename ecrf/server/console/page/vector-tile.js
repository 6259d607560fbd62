// Reads as much of the Mapbox vector tile format as our own tiles use: every value is text.
const text = (bytes) => new TextDecoder().decode(bytes);

function varints(bytes) {
  const reader = { at: 0, more: () => reader.at < bytes.length };
  reader.next = () => {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = bytes[reader.at++];
      value += (byte & 127) * scale;
      if (!(byte & 128)) return value;
    }
  };
  return reader;
}

// A protobuf message, as lists of values by field number.
function fields(bytes) {
  const found = {}, reader = varints(bytes);
  while (reader.more()) {
    const key = reader.next(), value = reader.next();
    (found[key >> 3] ??= []).push(key & 7 ? bytes.subarray(reader.at, (reader.at += value)) : value);
  }
  return found;
}

function paths(bytes) {
  const MOVE = 1, CLOSE = 7, found = [], reader = varints(bytes);
  const step = () => ((n) => (n >> 1) ^ -(n & 1))(reader.next());
  for (let x = 0, y = 0; reader.more(); ) {
    const command = reader.next(), kind = command & 7;
    if (kind === CLOSE) found.at(-1).push(found.at(-1)[0]);
    for (let count = kind === CLOSE ? 0 : command >> 3; count > 0; count--) {
      if (kind === MOVE) found.push([]);
      found.at(-1).push([(x += step()), (y += step())]);
    }
  }
  return found;
}

export function readTile(buffer) {
  const layers = {};
  for (const layer of (fields(new Uint8Array(buffer))[3] ?? []).map(fields)) {
    const keys = (layer[3] ?? []).map(text), values = (layer[4] ?? []).map((v) => text(fields(v)[1]?.[0]));
    layers[text(layer[1][0])] = (layer[2] ?? []).map(fields).map((feature) => {
      const read = { paths: paths(feature[4][0]) }, tags = varints(feature[2]?.[0] ?? []);
      while (tags.more()) read[keys[tags.next()]] = values[tags.next()];
      return read;
    });
  }
  return layers;
}
