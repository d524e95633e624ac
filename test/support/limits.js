/** A limit's value as docs/reference/limits.md writes it. */
export function shown(name, value) {
  if (/Ms$/.test(name)) return value >= 1000 ? `${value / 1000} s` : `${value} ms`;
  if (!/Bytes$/.test(name)) return value.toLocaleString('en');
  const power = Math.floor(Math.log2(value) / 10);
  return `${value / 1024 ** power} ${['B', 'KiB', 'MiB', 'GiB'][power]}`;
}
