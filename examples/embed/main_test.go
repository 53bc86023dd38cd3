package main

func Example() {
	main()
	// Output: See you at the lake.
}
