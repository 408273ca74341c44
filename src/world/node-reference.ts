/** A node of the base tree, as an overlay names it: `&gpio` or `&{/soc/gpio}`. */
export type NodeReference = { readonly label: string } | { readonly path: string };
