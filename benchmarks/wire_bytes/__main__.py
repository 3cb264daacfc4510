from benchmarks.wire_bytes import main

main()
