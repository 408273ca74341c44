const lines = (count: number, line: (n: number) => string): string =>
  Array.from({ length: count }, (_, n) => line(n)).join('\n');

/** A board with a node for each fragment. */
export function wideBase(count: number): string {
  return `/dts-v1/;
    / { aliases { }; gpio: gpio { }; bus: bus { ${lines(count, (n) => `port${n}: port@${n} { }; slot@${n} { };`)} }; };`;
}

/**
 * An overlay of each kind of fragment in turn: aimed by label, by path and at the overlay itself; with new
 * labels, references both ways and an alias. Its parameters reach every fragment.
 */
export function manyFragments(count: number): string {
  const kinds: ((n: number) => string)[] = [
    (n) => `target = <&bus>; __overlay__ { l${n}: device@${n} { gpios = <&gpio ${n}>; }; };`,
    (n) => `target = <&port${n}>; l${n}: __overlay__ { device = <&l${n - 1}>; };`,
    (n) => `target-path = "/bus/slot@${n}"; l${n}: __overlay__ { port = <&l${n - 1}>; };`,
    (n) => `target = <&l${n - 3}>; __overlay__ { l${n}: child { slot = <&l${n - 1}>; }; };`,
    (n) => `target-path = "/"; __overlay__ { aliases { device${n} = &l${n - 4}; }; l${n}: extra${n} { }; };`,
  ];
  return `/dts-v1/; /plugin/;
    / {
      ${lines(count, (n) => `fragment@${n} { ${kinds[n % kinds.length]!(n)} };`)}
      __overrides__ {
        speed = ${lines(count, (n) => `<&l${n}>, "speed:0",`).slice(0, -1)};
        extras = <0>, "${lines(count / kinds.length, (n) => `=${n * kinds.length + 4}`).replaceAll('\n', '')}";
      };
    };`;
}
