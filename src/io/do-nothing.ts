/** For an outcome that needs no handling. */
export function doNothing(): void {}
