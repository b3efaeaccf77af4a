// All code takes TypeBox from here. The build replaces this file with a bundle of the library, because loading its
// hundreds of modules one by one would add a quarter of a second to every start.
export { type Static, type TObject, type TSchema, Type } from 'typebox';
