// Package mapping turns struct tags into descriptions of entities, columns and
// relations. A [Registry] checks and compiles each type once; the descriptions
// never change afterwards and are safe for concurrent use.
//
// Programs reach it through package uow. Methods that take an unsafe.Pointer
// expect the address of a struct of the described type.
package mapping
