import { compile, DeviceTree } from '../../../src/devicetree/index.js';

export const blobOf = (source) => compile(`/dts-v1/; ${source}`, { symbols: true, force: true }).blob;
export const treeOf = (source) => DeviceTree.parse(blobOf(source));
export const overlayOf = (source) => treeOf(`/plugin/; ${source}`);

export const baseSource = `/ {
  compatible = "brcm,bcm2711";
  aliases { i2c = &i2c1; };
  chosen { bootargs = "quiet"; };
  gpio: gpio { };
  i2c0: i2c@0 { };
  i2c1: i2c@1 { status = "disabled"; rtc@68 { }; };
  __overrides__ { i2c = <&i2c1>, "status"; };
};`;

/** An overlay whose one parameter, p, has this declaration. */
export const withParameter = (declaration) => `/plugin/; / {
  f: fragment@0 {
    target = <&i2c1>;
    __overlay__ {
      n: n@38 { reg = <0x38>; s = "abc"; c = <1 2>; flag; g = <&gpio 4>; own = <&m>; bootargs = "x"; };
      m: m { };
    };
  };
  fragment@1 { target = <&i2c0>; __dormant__ { one = <&gpio>, <&m>; }; };
  fragment-2 { target = <&i2c0>; __overlay__ { two; }; };
  __overrides__ { p = ${declaration}; };
};`;

function show(value) {
  const text = Buffer.from(value).toString('latin1');
  if (/^[ -~]+\0$/.test(text)) return ` "${text.slice(0, -1)}"`;
  return Buffer.from(value)
    .toString('hex')
    .replace(/.{1,8}/g, ' $&');
}

function entries(tree) {
  return new Map(
    [...tree.nodes()].flatMap((node) => [
      [node.path, ''],
      ...node.properties.map(({ name, value }) => [`${node.path}:${name}`, show(value)]),
    ]),
  );
}

/** What went (-), came (+) or changed (=) from one tree to the next. Of a node that went, only its path. */
export function changes(before, after) {
  const [old, fresh] = [entries(before), entries(after)];
  const gone = [...old.keys()].filter(
    (key) => !fresh.has(key) && fresh.has(key.replace(/[:/][^:/]*$/, '') || '/'),
  );
  const come = [...fresh].filter(([key, value]) => old.get(key) !== value);
  return [
    ...gone.map((key) => `-${key}`),
    ...come.map(([key, value]) => `${old.has(key) ? '=' : '+'}${key}${value}`),
  ];
}

/** As `changes`, but shorter: nodes by their names, and nothing of what is in a new one but its `reg`. */
export function summary(before, after) {
  const known = entries(before);
  return changes(before, after)
    .filter((line) => /^[^:]*($|:reg)/.test(line) || known.has(line.slice(1, line.indexOf(':'))))
    .map((line) => line.replace(/\/i2c@1\//, ''))
    .join('; ');
}
