const cells = (address, size) => `#address-cells = <${address}>; #size-cells = <${size}>;`;
const pci = (body) =>
  `${cells(1, 1)} pci { device_type = "pci"; ${cells(3, 2)} ranges = <0 0 0 0 0 0>; ${body} };`;
const controller = 'interrupt-controller; #interrupt-cells = <2>; #address-cells = <0>;';

function provider(property, count) {
  const stem = property.replaceAll('-', '_');
  return {
    [`${stem}_is_cell`]: `${count} = «<1 2>|<1>»;`,
    [`${stem}_property`]: `${property} = <&l«| 7»>; l: n { ${count} = <1>; };`,
  };
}

/** For each check, the body of a root node. Of each «bad|good», the first trips the check and the second does not. */
const examples = {
  duplicate_node_names: 'n { }; «n|m» { };',
  duplicate_property_names: 'p; «p|q»;',
  node_name_chars: 'n«#|-»m { };',
  node_name_format: 'n@1«@|,»2 { };',
  node_name_not_empty: '«|n»@1 { };',
  property_name_chars: 'p«@|#»q;',
  name_is_string: 'n { name = «<1>|"n"»; };',
  name_properties: 'n@1 { name = "n«@1|»"; };',
  node_name_vs_property_name: 'n; «n|m» { };',
  duplicate_label: 'p = <l: 1>; «l|k»: n { };',
  explicit_phandles: 'm { phandle = <1>; }; n { phandle = <«1|2»>; };',
  phandle_references: 'p = <&«k|l»>; l: n { };',
  path_references: 'p = &«k|l»; l: n { };',
  address_cells_is_cell: '#address-cells = <1« 2|»>;',
  size_cells_is_cell: '#size-cells«| = <1>»;',
  device_type_is_string: 'device_type = «<1>|"cpu"»;',
  model_is_string: 'model = "a"«, "b"|»;',
  status_is_string: 'status«| = "okay"»;',
  label_is_string: 'label = [61«| 00»];',
  compatible_is_string_list: 'compatible = "a", «<1>|"b"»;',
  names_is_string_list: 'clock-names = «<1>|"a"»;',
  property_name_chars_strict: '«a#|a,#»b;',
  node_name_chars_strict: 'n«_|-»m { };',
  reg_format: `${cells(1, 1)} n@0 { reg = <0«| 1»>; };`,
  ranges_format: `${cells(1, 1)} n { ${cells('«2|1»', 1)} ranges; };`,
  dma_ranges_format: `${cells(1, 1)} n { ${cells(1, 1)} dma-ranges = <0 0«| 1»>; };`,
  unit_address_vs_reg: 'n«|@0» { reg = <0 0 1>; };',
  unit_address_format: 'n@«0x|»1 { };',
  pci_bridge: pci('bus-range = <«3|1» 2>;'),
  pci_device_reg: pci('n@«1|1,2» { reg = <0xa00 0 0 0 0>; };'),
  pci_device_bus_num: pci('bus-range = <1 «1|2»>; n@0 { reg = <0x20000 0 0 0 0>; };'),
  simple_bus_reg: `b { compatible = "a", "simple-bus"; ${cells(2, 0)} n@«12|100000002» { reg = <1 2>; }; };`,
  i2c_bus_bridge: `i2c { ${cells(1, '«1|0»')} n { }; };`,
  i2c_bus_reg: `i2c { ${cells(1, 0)} «n@ba { reg = <0xba>|n@5d { reg = <0x5d>»; }; };`,
  spi_bus_bridge: `«ssp|spi»@0 { reg = <0 0 0>; ${cells(1, 0)} n { spi-cpol; }; };`,
  spi_bus_reg: `spi { ${cells(1, 0)} n@«0|1» { reg = <1>; }; };`,
  avoid_default_addr_size: `«|${cells(2, 1)}» n@0 { reg = <0 0 1>; };`,
  avoid_unnecessary_addr_size: `b { ${cells(1, 0)} n { «|reg = <0>;» }; };`,
  unique_unit_address: `${cells(1, 0)} m@1 { }; n@«1|2» { };`,
  unique_unit_address_if_enabled: `${cells(1, 0)} m@1 { }; n@1 { status = "«okay|disabled»"; };`,
  obsolete_chosen_interrupt_controller: 'chosen { «interrupt-controller;|» };',
  chosen_node_is_root: '«n { chosen { }; }|chosen { }»;',
  chosen_node_bootargs: 'chosen { bootargs = «<1>|"quiet"»; };',
  chosen_node_stdout_path: 'chosen { «linux,|»stdout-path = "serial0"; };',
  ...provider('clocks', '#clock-cells'),
  ...provider('cooling-device', '#cooling-cells'),
  ...provider('dmas', '#dma-cells'),
  ...provider('hwlocks', '#hwlock-cells'),
  ...provider('interrupts-extended', '#interrupt-cells'),
  ...provider('io-channels', '#io-channel-cells'),
  ...provider('iommus', '#iommu-cells'),
  ...provider('mboxes', '#mbox-cells'),
  ...provider('msi-parent', '#msi-cells'),
  ...provider('mux-controls', '#mux-control-cells'),
  ...provider('phys', '#phy-cells'),
  ...provider('power-domains', '#power-domain-cells'),
  ...provider('pwms', '#pwm-cells'),
  ...provider('resets', '#reset-cells'),
  ...provider('sound-dai', '#sound-dai-cells'),
  ...provider('thermal-sensors', '#thermal-sensor-cells'),
  deprecated_gpio_property: 'reset-gpio«|s»;',
  gpios_property: 'reset-gpios = <0 &l 4«| 0»>; l: n { #gpio-cells = <2>; };',
  interrupts_property: `interrupt-parent = <&l>; m { interrupts = <4«| 2»>; }; l: n { ${controller} };`,
  interrupt_provider: 'n { interrupt-controller; «|#interrupt-cells = <1>;» };',
  interrupt_map: `#address-cells = <0>; #interrupt-cells = <1>; interrupt-map = <1 &l 4«| 2»>; l: n { ${controller} };`,
  alias_paths: 'aliases { serial0 = «"/m"|&l»; }; l: n { };',
  graph_nodes: '«endpoint { }|port { endpoint { }; }»;',
  graph_port: '«socket|port» { endpoint { }; };',
  graph_endpoint:
    'port { a: endpoint { remote-endpoint = <&b>; }; b: endpoint@1 { «|remote-endpoint = <&a>;» }; };',
  graph_child_address: `port { ${cells(1, 0)} endpoint { reg = <«0|1»>; }; };`,
  'type-phandle': 'phandle = <1« 2|»>;',
  'deleted-nodes': 'n { }; }; / { /delete-node/ «m|n»;',
};

export const checkExamples = Object.entries(examples).map(([check, body]) => {
  const [bad, good] = ['$1', '$2'].map(
    (choice) => `/dts-v1/; / { ${body.replace(/«(.*?)\|(.*?)»/g, choice)} };`,
  );
  return { check, bad, good };
});
