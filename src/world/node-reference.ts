/** A node of the base tree, as an overlay names it: `&gpio` or `&{/soc/gpio}`. */
export type NodeReference =
  | {
      readonly label: string;
      /** For a node that an overlay added, whose label the live tree may lack: such as `&i2c1/expander@20`. */
      readonly place?: string;
    }
  | { readonly path: string };
