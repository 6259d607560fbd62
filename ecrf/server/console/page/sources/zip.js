// Packing several files into one zip, so that they are uploaded and judged as one change.
// Nothing is compressed, so the browser reads the files from the disk as it sends them.

// A zip without the Zip64 extension holds no more than this.
const MAX_BYTES = 2 ** 32 - 2 ** 20;
const UTF8_NAME_FLAG = 0x800;
const FIRST_OF_JANUARY_1980 = 0x21;

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit += 1) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

async function crc32(file) {
  let crc = -1;
  const reader = file.stream().getReader();
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    for (const byte of part.value) crc = CRC_TABLE[(crc ^ byte) & 0xff] ^ (crc >>> 8);
  }
  return ~crc >>> 0;
}

const uint16 = (value) => [value & 0xff, value >>> 8];
const uint32 = (value) => [...uint16(value & 0xffff), ...uint16(value >>> 16)];
const bytes = (...fields) => new Uint8Array(fields.flat());

/** The fields that a file's own header and its entry in the directory have in common. */
async function describeMember(file, nameLength) {
  const [versionNeeded, noCompression, time, extraLength] = [20, 0, 0, 0];
  return [
    ...[versionNeeded, UTF8_NAME_FLAG, noCompression, time, FIRST_OF_JANUARY_1980].map(uint16),
    ...[await crc32(file), file.size, file.size].map(uint32),
    ...[nameLength, extraLength].map(uint16),
  ].flat();
}

export async function zipFiles(files, zipName) {
  if (files.reduce((total, file) => total + file.size, 0) > MAX_BYTES) {
    throw new Error("These files are too large to pack here. Zip them, and drop the zip.");
  }
  const members = [];
  const directory = [];
  let offset = 0;
  for (const file of files) {
    const name = [...new TextEncoder().encode(file.name)];
    const common = await describeMember(file, name.length);
    const header = bytes(uint32(0x04034b50), common, name);
    // The comment's length, the disk's number and the attributes are all zero.
    const unused = Array(10).fill(0);
    directory.push(bytes(uint32(0x02014b50), uint16(20), common, unused, uint32(offset), name));
    members.push(header, file);
    offset += header.length + file.size;
  }
  const count = uint16(files.length);
  const size = uint32(directory.reduce((total, entry) => total + entry.length, 0));
  const end = bytes(uint32(0x06054b50), uint32(0), count, count, size, uint32(offset), uint16(0));
  return new File([...members, ...directory, end], zipName);
}
