// Two chips that have drivers, described by their registers alone.

export const ft5406Map = `
touchscreen-size-x = <800>;
touchscreen-size-y = <480>;
touchlay,register = <0x02>;
touchlay,length = <31>;

count { touchlay,offset = <0>; touchlay,mask = <0x0f>; };
records {
	touchlay,offsets = <1 7 13 19 25>;

	state { touchlay,offset = <0>; touchlay,shift = <6>; touchlay,touching-values = <0 2>; };
	x { touchlay,offset = <0>; touchlay,width = <2>; touchlay,mask = <0xfff>; };
	id { touchlay,offset = <2>; touchlay,shift = <4>; };
	y { touchlay,offset = <2>; touchlay,width = <2>; touchlay,mask = <0xfff>; };
};`;

export const gt911Map = `
touchlay,register = <0x814e>;
touchlay,register-width = <2>;
touchlay,length = <41>;
touchlay,acknowledge = <0x81 0x4e 0x00>;

ready { touchlay,offset = <0>; touchlay,mask = <0x80>; };
count { touchlay,offset = <0>; touchlay,mask = <0x0f>; };
records {
	touchlay,offsets = <1 9 17 25 33>;

	id { touchlay,offset = <0>; touchlay,mask = <0x0f>; };
	x { touchlay,offset = <1>; touchlay,width = <2>; little-endian; };
	y { touchlay,offset = <3>; touchlay,width = <2>; little-endian; };
	size { touchlay,offset = <5>; touchlay,width = <2>; little-endian; };
};
setup-1 {
	touchlay,register = <0x8140>;
	touchlay,length = <3>;
	touchlay,health-check;

	identity { touchlay,offset = <0>; touchlay,width = <3>; touchlay,values = <0x393131>; };
};
setup-2 {
	touchlay,register = <0x8048>;
	touchlay,length = <5>;

	size-x { touchlay,offset = <0>; touchlay,width = <2>; little-endian; };
	size-y { touchlay,offset = <2>; touchlay,width = <2>; little-endian; };
	contacts { touchlay,offset = <4>; touchlay,mask = <0x0f>; };
};`;
