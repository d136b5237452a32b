// The keys and types of a JSON value.

const typeOf = (value) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);

/** As in jq, `.` is the whole and `.a[].b` a key of each item of `a`. */
export function describeJson(surface, subject, value, path = '') {
  const type = typeOf(value);
  surface.add(subject, path || '.', type);
  if (type === 'array') for (const item of value) describeJson(surface, subject, item, `${path}[]`);
  if (type !== 'object') return;
  for (const [key, member] of Object.entries(value))
    describeJson(surface, subject, member, `${path}.${key}`);
}
