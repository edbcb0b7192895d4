// Unpack the diagram's data: gzipped JSON, in which a column of numbers is a list of differences.

const data = await (async () => {
  const packed = atob(document.getElementById("diagram-data").textContent);
  const bytes = new Uint8Array(packed.length).map((_, i) => packed.charCodeAt(i));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));

  function unpacked(value) {
    if (value === null || typeof value !== "object") return value;
    if (Array.isArray(value)) return value.map(unpacked);
    let total = 0;
    if (value.differences) return value.differences.map((step) => (total += step) / value.scale);
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, unpacked(each)]));
  }

  return unpacked(await new Response(stream).json());
})();

