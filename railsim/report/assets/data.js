// Unpack the diagram's data, as page_data.py packs it.

const data = await (async () => {
  const packed = atob(document.getElementById("diagram-data").textContent);
  const zipped = new Uint8Array(packed.length).map((_, i) => packed.charCodeAt(i));
  const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("gzip"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const split = bytes.indexOf(10), steps = new DataView(bytes.buffer, split + 1);
  let at = 0, total = 0;

  function column([length, scale]) {
    const values = new Float64Array(length);
    for (let i = 0; i < length; i++, at += 4) values[i] = (total += steps.getInt32(at, true)) / scale;
    return values;
  }

  const text = new TextDecoder().decode(bytes.subarray(0, split));
  return JSON.parse(text, (_, value) => (value?.column ? column(value.column) : value));
})();

