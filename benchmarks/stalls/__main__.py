from benchmarks.stalls import main

if __name__ == "__main__":
    main()
